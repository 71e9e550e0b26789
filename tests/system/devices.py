"""Simulated devices: one that speaks text, and pymodbus as an independent Modbus server."""

import asyncio
import contextlib
import os
import select
import socket
import struct
import threading
import tty

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.server.async_io import ModbusTcpServer
from rig import free_port


class Cable:
    """A TCP port or a pseudo-terminal that can be pulled and plugged in again. `talk(fd)` serves it."""

    def __init__(self, folder, serial):
        self.serial, self.link, self.port = serial, folder / "tty", free_port()
        self.connection = f"port: {self.link}" if serial else f"tcp: 127.0.0.1:{self.port}"
        self.thread = None

    def plug(self, talk):
        self.pulled = threading.Event()
        if self.serial:
            master, slave = os.openpty()
            tty.setraw(slave)
            self.link.symlink_to(os.ttyname(slave))
            self.thread = threading.Thread(target=self.serve_terminal, args=(talk, master, slave))
        else:
            listener = socket.create_server(("127.0.0.1", self.port))
            self.thread = threading.Thread(target=self.serve_port, args=(talk, listener))
        self.thread.start()

    def pull(self):
        self.pulled.set()
        self.thread.join()

    def ready(self, *sources):
        while not self.pulled.is_set():
            if found := select.select(sources, [], [], 0.02)[0]:
                return found[0]
        return None

    def serve_terminal(self, talk, master, slave):
        talk(master)
        self.link.unlink()
        os.close(master)
        os.close(slave)

    def serve_port(self, talk, listener):
        with listener:
            while self.ready(listener):
                with listener.accept()[0] as peer, contextlib.suppress(ConnectionError):
                    talk(peer.fileno())


class FlowCell:
    """The device of configs/recipes/serial.yaml. `mischief` maps a command to the replies that it gets next."""

    recipe, program, output = "serial.yaml", "labhelm-serial", "signal"
    START, SAFE = "PUMP 1", ["PUMP 0", "SP 20.0"]

    def __init__(self, cable):
        self.cable, self.heard, self.mischief = cable, [], {}
        self.setpoint, self.stuck = 20.0, False

    def reply(self, line):
        self.heard.append(line)
        if self.mischief.get(line):
            return self.mischief[line].pop(0)
        if line.startswith("SP "):
            self.setpoint = float(line[3:])
        if line == "PV?":
            return f"PV={5 if self.stuck else self.setpoint - 0.5:.1f} C\r\n".encode()
        if line == "ABS?":
            return f"{response(self.setpoint) + 0.01 * (self.heard.count(line) % 5 - 2):+.4E}\r\n".encode()
        return b"OK\r\n"

    def talk(self, descriptor):
        pending = b""
        while self.cable.ready(descriptor) and (chunk := os.read(descriptor, 256)):
            *lines, pending = (pending + chunk).split(b"\r\n")
            for line in lines:
                os.write(descriptor, self.reply(line.decode()))

    def close(self):
        pass


def response(temperature):
    return 5 - ((temperature - 80) / 30) ** 2


class Registers(ModbusSequentialDataBlock):
    def __init__(self, on_write):
        super().__init__(0, [0] * 64)
        self.on_write = on_write

    def setValues(self, address, values):
        super().setValues(address, values)
        self.on_write(address, values)


class Furnace:
    """The device of configs/recipes/modbus.yaml. The cable carries bytes to and from pymodbus."""

    recipe, program, output = "modbus.yaml", "labhelm-modbus", "conversion"
    START, SAFE = "coil 0=1", ["coil 0=0", "holding 0=200"]

    def __init__(self, cable):
        self.cable, self.heard, self.stuck, self.port = cable, [], False, free_port()
        self.inputs, self.holding = ModbusSequentialDataBlock(0, [0] * 64), Registers(self.set)
        coils = Registers(lambda address, values: self.heard.append(f"coil {address}={int(values[0])}"))
        device = ModbusSlaveContext(co=coils, hr=self.holding, ir=self.inputs, zero_mode=True)
        self.loop, serving = asyncio.new_event_loop(), threading.Event()

        async def serve():
            framer = ModbusRtuFramer if cable.serial else None
            self.server = ModbusTcpServer(
                ModbusServerContext(device),
                framer,
                address=("127.0.0.1", self.port),
                allow_reuse_address=True,
            )
            task = asyncio.create_task(self.server.serve_forever())
            await self.server.serving
            serving.set()
            with contextlib.suppress(asyncio.CancelledError):
                await task

        self.thread = threading.Thread(target=self.loop.run_until_complete, args=[serve()], daemon=True)
        self.thread.start()
        assert serving.wait(30)

    def set(self, address, values):
        self.heard.append(f"holding {address}={values[0]}")
        if address == 0:
            high, low = struct.unpack(">HH", struct.pack(">f", response(values[0] / 10)))
            self.inputs.setValues(0, [50 if self.stuck else values[0] - 5, 0, low, high])

    def talk(self, descriptor):
        with socket.create_connection(("127.0.0.1", self.port)) as server:
            ends = {descriptor: server.fileno(), server.fileno(): descriptor}
            while (source := self.cable.ready(*ends)) and (chunk := os.read(source, 256)):
                os.write(ends[source], chunk)

    def close(self):
        asyncio.run_coroutine_threadsafe(self.server.shutdown(), self.loop)
        self.thread.join(10)


class Instrument:
    """A text device that keeps what `NAME X` sets and gives it for `NAME?`, and answers in order.

    `mischief` maps a line to what happens the next times that it comes: bytes to answer instead, DROP, or LATE,
    which obeys but keeps the reply until the next line comes, on whatever connection that is.
    """

    DROP, LATE = "drop", "late"

    def __init__(self, cable, **state):
        self.cable, self.state, self.heard, self.mischief = cable, state, [], {}
        self.kept, self.most = b"", {}

    def obey(self, line):
        name, _, value = line.partition(" ")
        if name.endswith("?"):
            return f"{self.state[name[:-1]]}\r\n".encode()
        self.state[name] = min(float(value), self.most.get(name, float("inf")))
        return b"OK\r\n"

    def reply(self, line):
        self.heard.append(line)
        trick = self.mischief[line].pop(0) if self.mischief.get(line) else None
        kept, self.kept = self.kept, b""
        if trick == self.LATE:
            self.kept = self.obey(line)
            return kept
        return kept + (self.obey(line) if trick is None else b"" if trick == self.DROP else trick)

    talk = FlowCell.talk
