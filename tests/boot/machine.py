"""A Debian machine under QEMU, and a simulated flow cell at the other end of its third serial port."""

import base64
import contextlib
import select
import socket
import subprocess
import threading
import time
from dataclasses import dataclass

# Generous, since the machine is emulated on a computer that may be busy.
PATIENCE = 240
# With norandmaps, QEMU translates each library once, rather than once for each process.
KERNEL = (
    "root=/dev/nvme0n1 rw rootwait console=ttyS0 quiet panic=-1"
    " norandmaps mitigations=off cryptomgr.notests no_timer_check"
)


def until(condition, what, pause=0.05):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)


@dataclass
class Run:
    temperature: float
    reading: float | None = None


class FlowCell:
    """Keeps its own record of every run. A run settles only once it is allowed to, so one is always in progress."""

    def __init__(self):
        self.runs, self.heard, self.allowed, self.setpoint = [], [], 0, 20.0

    def reply(self, line):
        self.heard.append(line)
        if line.startswith("SP "):
            self.setpoint = float(line[3:])
        elif line == "PUMP 1":
            self.runs.append(Run(self.setpoint))
        elif line == "PV?":
            return self.setpoint if len(self.runs) <= self.allowed else 5
        elif line == "ABS?" and self.setpoint == 20:
            # No run's reading: a safe sequence asks questions, to be sure whose answers it hears.
            return 0
        elif line == "ABS?":
            # The last digits tell each run's reading from any other's.
            self.runs[-1].reading = round(5 - ((self.setpoint - 80) / 30) ** 2, 2) + len(self.runs) / 10000
            return f"{self.runs[-1].reading:.4f}"
        return "OK"

    def talk(self, cable):
        with cable, cable.makefile("rb") as lines, contextlib.suppress(ConnectionError):
            for line in lines:
                cable.sendall(f"{self.reply(line.decode().strip())}\r\n".encode())

    def await_run(self):
        until(lambda: len(self.runs) > self.allowed, "a run to start")

    def finish(self, count=1):
        """Lets runs finish, and returns as the next one starts."""
        self.allowed += count
        self.await_run()

    def abandon(self):
        """The run in progress is over, and the next will be held in its turn."""
        self.allowed = len(self.runs)


class Machine:
    def __init__(self, built, folder):
        self.kernel, self.folder, self.disk = built / "vmlinuz", folder, folder / "disk.img"
        self.cell, self.boots = FlowCell(), 0
        subprocess.run(["cp", "--sparse=always", built / "debian.img", self.disk], check=True)
        script = "".join(
            f"cd /\nmkdir {kind}\ncd {kind}\n"
            + "".join(f'write "{path}" {path.name}\n' for path in (built / kind).glob("*.deb"))
            for kind in ("released", "current")
        )
        subprocess.run(
            ["debugfs", "-w", "-f", "-", self.disk], input=script.encode(), capture_output=True, check=True
        )

    def power_on(self):
        self.boots += 1
        (self.shell, shell), (cable, port) = socket.socketpair(), socket.socketpair()
        # OpenBLAS takes QEMU's default processor for an Opteron, and dies on an instruction that it lacks.
        words = f"""qemu-system-x86_64 -nodefaults -display none -no-reboot -accel tcg -cpu Nehalem -smp 1 -m 768 -nic none
            -drive file=disk.img,format=raw,if=none,id=disk,cache=unsafe -device nvme,drive=disk,serial=disk
            -serial file:console-{self.boots}.log
            -chardev socket,id=shell,fd={shell.fileno()} -serial chardev:shell
            -chardev socket,id=port,fd={port.fileno()} -serial chardev:port""".split()
        with shell, port:
            self.qemu = subprocess.Popen(
                [*words, "-kernel", self.kernel, "-append", KERNEL],
                cwd=self.folder,
                pass_fds=[shell.fileno(), port.fileno()],
            )
        self.device = threading.Thread(target=self.cell.talk, args=[cable])
        self.device.start()
        self.answer()

    def cut_power(self):
        """Whatever the guest had not yet written to its disk is lost."""
        self.qemu.kill()
        self.qemu.wait()
        self.device.join()
        self.shell.close()

    def answer(self):
        heard = b""
        while not (b"\x1e" in heard and heard.endswith(b"\n")):
            assert select.select([self.shell], [], [], PATIENCE)[0], f"no answer; see {self.folder}: {heard}"
            chunk = self.shell.recv(65536)
            assert chunk, f"the machine has stopped; see {self.folder}"
            heard += chunk
        output, _, status = heard.decode(errors="replace").rpartition("\x1e")
        return int(status), output.strip()

    def __call__(self, command):
        """Runs a line of bash as root, which must succeed, and returns what it printed."""
        self.shell.sendall(command.encode() + b"\n")
        status, output = self.answer()
        assert status == 0, f"{command}: status {status}\n{output}"
        return output

    def write(self, path, text):
        self(f"base64 -d <<<{base64.b64encode(text.encode()).decode()} | install -D -m 644 /dev/stdin {path}")

    def show(self, unit, *properties):
        lines = self(f"systemctl show {unit} -p {','.join(properties)}").splitlines()
        values = dict(line.split("=", 1) for line in lines)
        return [values[name] for name in properties]
