"""The product's processes for one campaign. A crash, a hang or a refusal of good input halts the campaign."""

import itertools
import json
import os
import re
import resource
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import msgpack
import zmq

from .case import Halt, Json

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("LABHELM_BIN", ROOT / "build" / "bin")).resolve()
PATIENCE = 180
CAMPAIGN_FILE = "campaign.yaml"


def check_exit(what: str, status: int, errors: str) -> None:
    if status < 0 or "Sanitizer" in errors or "runtime error:" in errors:
        start = max(errors.find("ERROR: "), len(errors) - 600 if "ERROR: " not in errors else 0)
        raise Halt(f"{what} crashed", f"status {status}: {errors[start : start + 1500]}")
    if status:
        raise Halt(f"{what} failed", f"status {status}: {errors[-600:]}")


class Controller:
    """`folder` must have a short path, for the sake of its sockets."""

    def __init__(self, folder: Path, files: Mapping[str, str]) -> None:
        self.folder, self.endpoint = folder, f"ipc://{folder}/control"
        self.log = folder / "controller.log"
        self.process: subprocess.Popen[bytes] | None = None
        self.context = zmq.Context()
        self.ids = itertools.count(1)
        for name, text in files.items():
            self.write(name, text)

    def write(self, name: str, content: str | Json) -> str:
        text = content if isinstance(content, str) else json.dumps(content, ensure_ascii=False, indent=1)
        (self.folder / name).write_text(text, encoding="utf-8")
        return name

    def read(self, name: str) -> str:
        return (self.folder / name).read_text(encoding="utf-8-sig", errors="replace")

    def start(self) -> None:
        words = ["serve", CAMPAIGN_FILE, "--state", "state", "--web", "off", "--control", self.endpoint]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [BIN / "labhelm", *words, "--status", f"ipc://{self.folder}/status"],
                cwd=self.folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self.socket = self.context.socket(zmq.DEALER)
        self.socket.linger, self.socket.reconnect_ivl = 0, 10
        self.socket.connect(self.endpoint)
        self.call("experiments", limit=0)

    def stop(self, number: signal.Signals = signal.SIGTERM) -> None:
        if not (process := self.process):
            return
        self.socket.close()
        process.send_signal(number)
        try:
            status = process.wait(PATIENCE)
        except subprocess.TimeoutExpired:
            raise Halt("the controller hung", f"after {number.name}") from None
        self.process = None
        killed = number == signal.SIGKILL and status == -number
        check_exit("the controller", 0 if killed else status, self.read(self.log.name))

    def close(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()
            self.process = None
        self.context.destroy(0)

    def call(self, op: str, **fields: Any) -> Json:
        assert self.process
        number, deadline = next(self.ids), time.monotonic() + PATIENCE
        self.socket.send(msgpack.packb({"v": 1, "op": op, "id": number, **fields}))
        while not self.socket.poll(200):
            if self.process.poll() is not None:
                check_exit("the controller", self.process.returncode or 1, self.read(self.log.name))
            if time.monotonic() > deadline:
                raise Halt("the controller hung", f"no reply to {op}")
        reply: Json = msgpack.unpackb(self.socket.recv())
        if not reply["ok"]:
            raise Halt(f"{op} was refused", f"{reply['error']['message']}: {fields}")
        return reply

    def recommend(self, context: Json | None = None) -> Json:
        reply = self.call("recommend", wait=PATIENCE - 5, **({"context": context} if context else {}))
        if reply.get("stale"):
            raise Halt("the controller hung", "no recommendation came")
        return reply

    def take(self, **fields: Any) -> Json:
        """Short waits, since a take that can have nothing waits to its end."""
        deadline = time.monotonic() + PATIENCE
        while (reply := self.call("take", wait=1, **fields)).get("reason") == "planning":
            if time.monotonic() > deadline:
                raise Halt("the controller hung", "it plans for ever")
        return reply

    def experiments(self, after: int = 0) -> list[Json]:
        return list(self.call("experiments", after=after)["experiments"])

    def run(
        self, what: str, command: Sequence[str | Path], **environment: str
    ) -> subprocess.CompletedProcess[str]:
        try:
            done = subprocess.run(
                command,
                cwd=self.folder,
                env=os.environ | {"LABHELM_CONTROL": self.endpoint} | environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                timeout=PATIENCE,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise Halt(f"{what} hung", str(command)) from None
        if self.process and self.process.poll() is not None:
            check_exit("the controller", self.process.returncode or 1, self.read(self.log.name))
        check_exit(what, done.returncode, done.stderr)
        return done

    def labhelm(self, *words: str) -> subprocess.CompletedProcess[str]:
        return self.run(f"labhelm {words[0]}", [BIN / "labhelm", *words])

    def report(self) -> Json:
        """What a report's page is drawn from."""
        self.labhelm("report", "report.html")
        stored = re.search(
            r'<script type="application/json" id="stored">(.*?)</script>', self.read("report.html")
        )
        if not stored:
            raise Halt("a report has no data", self.read("report.html")[:200])
        return dict(json.loads(stored[1]))

    def cpu_seconds(self) -> float:
        """Of this process and all its children so far."""
        usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
        seconds = sum(usage.ru_utime + usage.ru_stime for usage in usages)
        if self.process and self.process.returncode is None:
            fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
            seconds += (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
        return seconds
