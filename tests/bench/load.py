"""The controller under load: durable reports, heartbeats during a fit, memory, idleness and imports."""

import argparse
import math
import os
import random
import subprocess
import time
from pathlib import Path
from typing import Any

import openpyxl
import zmq
from native import PROGRAMS

from controller import Controller, call, receive, send, serving

NAMES = [f"x{j}" for j in range(6)]
CAMPAIGN: dict[str, Any] = {
    "parameters": {name: {"range": [0, 1]} for name in NAMES},
    "outputs": {"y": {"goal": "maximize"}, "g": {"min": 0}},
}


def result(rng: random.Random) -> dict[str, dict[str, float]]:
    x = [rng.random() for _ in NAMES]
    values = {"y": math.sin(4 * x[0]) * x[1] + x[2] + rng.gauss(0, 0.05), "g": 1 - x[3] - x[2] ** 2}
    return {"parameters": dict(zip(NAMES, x, strict=True)), "values": values}


def syncs_a_second(folder: Path) -> float:
    with (folder / "probe").open("wb", buffering=0) as file:
        began = time.perf_counter()
        for _ in range(200):
            file.write(bytes(4096))
            os.fsync(file.fileno())
        return 200 / (time.perf_counter() - began)


def reports() -> None:
    rng = random.Random(0)
    with serving({**CAMPAIGN, "method": {"acquisition": "random"}}) as controller:
        sockets, poller = [controller.connect() for _ in range(100)], zmq.Poller()
        held = {
            s: [e["id"] for e in call(s, "take", adapter=f"a{i}", count=100, wait=60)["experiments"]]
            for i, s in enumerate(sockets)
        }
        began, waiting = time.perf_counter(), 0

        def report(socket: "zmq.Socket[bytes]") -> int:
            if not held[socket]:
                return 0
            number = held[socket].pop()
            send(
                socket,
                "report",
                adapter=f"a{(number - 1) // 100}",
                experiment=number,
                key=str(number),
                values=result(rng)["values"],
            )
            return 1

        for socket in sockets:
            poller.register(socket, zmq.POLLIN)
            waiting += report(socket)
        while waiting:
            for socket, _ in poller.poll():
                receive(socket)
                waiting += report(socket) - 1
        rate, syncs = 10000 / (time.perf_counter() - began), syncs_a_second(controller.folder)
    print(
        f"100 adapters: {rate:.0f} durable reports a second, {rate / syncs:.1f} times the disk's {syncs:.0f} syncs."
    )


def resident(controller: Controller) -> float:
    return (
        int(Path(f"/proc/{controller.process.pid}/statm").read_text().split()[1])
        * os.sysconf("SC_PAGE_SIZE")
        / 2**20
    )


def cpu_seconds(controller: Controller) -> float:
    tasks = Path(f"/proc/{controller.process.pid}/task").iterdir()
    return sum(int((task / "schedstat").read_text().split()[0]) for task in tasks) / 1e9


def beats_memory_and_idleness() -> None:
    rng, delays = random.Random(0), []
    with serving(CAMPAIGN) as controller:
        planner, beater = controller.connect(), controller.connect()
        call(planner, "import", rows=[result(rng) for _ in range(1000)])
        for _ in range(10):
            call(planner, "import", rows=[result(rng) for _ in range(5)])
            send(planner, "recommend")
            send(planner, "take", wait=60)
            for _ in range(2):
                while not planner.poll(1):
                    began = time.perf_counter()
                    call(beater, "beat", adapter="other")
                    delays.append(1e3 * (time.perf_counter() - began))
                receive(planner)
        delays.sort()
        print(f"Heartbeats during 1,000-row fits: {delays[len(delays) // 2]:.2f} ms at the median and "
              f"{delays[len(delays) * 99 // 100]:.2f} ms at the 99th percentile, of {len(delays)}.")  # fmt: skip
        sizes = []
        for turn in range(110000):
            if turn == 10000:
                sizes.append(resident(controller))
            call(
                beater, ("beat", "status", "hello", "experiments")[turn % 4], adapter=f"n{turn % 50}", limit=2
            )
        print(
            f"Memory over 100,000 requests that add no data: {sizes[0]:.1f} MB, then {resident(controller):.1f} MB."
        )
        before = cpu_seconds(controller)
        time.sleep(10)
        print(f"Idle: {(cpu_seconds(controller) - before) / 10:.3%} of one core.")


def import_seconds(count: int, name: str) -> float:
    rng = random.Random(0)
    rows: list[list[Any]] = [[*NAMES, "y", "g"]]
    rows += [[*r["parameters"].values(), *r["values"].values()] for r in (result(rng) for _ in range(count))]
    with serving(CAMPAIGN) as controller:
        sheet = controller.folder / name
        if sheet.suffix == ".xlsx":
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(sheet)
        else:
            sheet.write_text("\n".join(",".join(map(str, row)) for row in rows))
        call(controller.connect(), "status")
        began = time.perf_counter()
        words = [str(PROGRAMS / "labhelm"), "import", str(sheet), "--control", controller.endpoint]
        subprocess.run(words, check=True, capture_output=True)
        return time.perf_counter() - began


def imports() -> None:
    few, many = import_seconds(2000, "rows.csv"), import_seconds(20000, "rows.csv")
    print(f"Imports of 2,000 and 20,000 rows: {few:.2f} s and {many:.2f} s, a ratio of {many / few:.1f}.")
    book = import_seconds(20000, "rows.xlsx")
    print(f"The 20,000 rows as a workbook: {book:.2f} s, {book / many:.1f} times as long as their CSV.")


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    reports()
    beats_memory_and_idleness()
    imports()
