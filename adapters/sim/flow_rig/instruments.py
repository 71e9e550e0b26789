"""The devices around the reactor. Each knows only what comes down its own wire."""

import random
import re
import struct
from pathlib import Path

from reactor import Reactor

ANALYSIS = 480.0  # s
NOISE = 0.01  # of each result


class Pump:
    """Speaks the part of the Knauer Azura's protocol that the device library uses."""

    MOST = 10_000  # µL/min

    def __init__(self, reactor: Reactor, name: str) -> None:
        self.reactor, self.name = reactor, name
        self.pending = b""
        self.flow = 0
        self.running = False

    def obey(self, time: float, line: str) -> str:
        if line == "FLOW?":
            return f"FLOW:{self.flow}"
        if line == "PRESSURE?":
            return f"PRESSURE:{self.reactor.pressure(time):.0f}"
        if line in ("ON", "OFF"):
            self.running = line == "ON"
        elif match := re.fullmatch(r"FLOW:(\d+)", line):
            if int(match[1]) > self.MOST:
                return "ERROR:2,Invalid parameter(s)"
            self.flow = int(match[1])
        elif line not in ("REMOTE:1", "LOCAL:1"):
            return "ERROR:1,Invalid command"
        self.reactor.set_flow(time, self.name, self.flow / 1000 if self.running else 0)
        return line.partition(":")[0] + ":OK"

    def hear(self, time: float, data: bytes) -> bytes:
        *lines, self.pending = (self.pending + data).split(b"\r")
        return b"".join(self.obey(time, line.decode("latin-1").strip()).encode() + b"\r" for line in lines)


def with_crc(frame: bytes) -> bytes:
    crc = 0xFFFF
    for byte in frame:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return frame + struct.pack("<H", crc)


class Bus:
    """Modbus RTU: the heater is unit 1, in tenths of °C, and the gauge is unit 2, in hundredths of a bar."""

    REQUEST_SIZE = 8

    def __init__(self, reactor: Reactor) -> None:
        self.reactor = reactor
        self.pending = b""

    def obey(self, time: float, request: bytes) -> bytes:
        unit, function, address, word = struct.unpack(">BBHH", request[:6])
        registers = {
            (1, 3, 0): 10 * self.reactor.period(time).setpoint,
            (1, 4, 0): 10 * self.reactor.temperature(time),
            (2, 4, 0): 100 * self.reactor.pressure(time),
        }
        if (unit, function, address) == (1, 6, 0):
            self.reactor.set_heater(time, word / 10)
            return request
        if (unit, function, address) in registers and word == 1:
            return with_crc(
                struct.pack(">BBBH", unit, function, 2, round(registers[unit, function, address]))
            )
        return with_crc(bytes([unit, function | 0x80, 2])) if unit in (1, 2) else b""

    def hear(self, time: float, data: bytes) -> bytes:
        self.pending += data
        replies = b""
        while len(self.pending) >= self.REQUEST_SIZE:
            request = self.pending[: self.REQUEST_SIZE]
            whole = with_crc(request[:-2]) == request
            replies += self.obey(time, request) if whole else b""
            self.pending = self.pending[self.REQUEST_SIZE if whole else 1 :]
        return replies


class Analyser:
    """Injects when a file appears in its queue, and writes the result some minutes later."""

    def __init__(self, reactor: Reactor, folder: Path) -> None:
        self.reactor, self.queue, self.results = reactor, folder / "queue", folder / "results"
        self.queue.mkdir(parents=True, exist_ok=True)
        self.results.mkdir(exist_ok=True)
        self.due: dict[str, tuple[float, str]] = {}

    def work(self, time: float) -> None:
        for request in self.queue.iterdir():
            noise = random.Random(request.name)
            sty, e_factor = (value * noise.gauss(1, NOISE) for value in self.reactor.assay(time))
            self.due[request.name] = time + ANALYSIS, f"{request.name},{sty:.1f},{e_factor:.3f}\n"
            request.unlink(missing_ok=True)
        for sample, (due, row) in list(self.due.items()):
            if time >= due:
                (self.results / f"sample-{sample}.csv").write_text("experiment,sty,e_factor\n" + row)
                del self.due[sample]
