"""Devices for test_drivers.py: a scripted one for text, and Modbus units whose frames pymodbus makes."""

import fcntl
import os
import select
import socket
import struct
import threading
import time
import tty

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusSlaveContext
from pymodbus.factory import ServerDecoder
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.framer.socket_framer import ModbusSocketFramer
from pymodbus.pdu import ExceptionResponse

TCGETS2 = 0x802C542A


class Wire:
    """A pseudo-terminal, or a TCP port for any number of clients. `answer(bytes)` gives what is sent back.

    `gaps` are the seconds from just before each reply to just after the next input, so load only lengthens them.
    """

    def __init__(self, answer, serial=True):
        self.answer, self.gaps, self.replied = answer, [], None
        self.listener, self.peers = None, []
        if serial:
            master, self.slave = os.openpty()
            tty.setraw(self.slave)
            self.peers.append(master)
            self.path = os.ttyname(self.slave)
            self.where = f"port: {self.path}"
        else:
            self.listener = socket.create_server(("127.0.0.1", 0))
            self.where = f"tcp: '127.0.0.1:{self.listener.getsockname()[1]}'"
        self.stop, self.stopper = os.pipe()
        self.thread = threading.Thread(target=self.serve)
        self.thread.start()

    def serve(self):
        fixed = [self.stop, self.listener] if self.listener else [self.stop]
        while (source := select.select(fixed + self.peers, [], [])[0][0]) != self.stop:
            if source is self.listener:
                self.peers.append(self.listener.accept()[0].detach())
                continue
            try:
                self.hear(source)
            except ConnectionError:
                self.peers.remove(source)
                os.close(source)

    def hear(self, source):
        if not (chunk := os.read(source, 4096)):
            raise ConnectionError
        if self.replied:
            self.gaps.append(time.monotonic() - self.replied)
        reply = self.answer(chunk)
        self.replied = time.monotonic() if reply else None
        os.write(source, reply)

    def mode(self):
        """The port's input flags, control flags and baud rate."""
        fields = struct.unpack("4I20x2I", fcntl.ioctl(self.slave, TCGETS2, bytes(44)))
        return fields[0], fields[2], fields[5]

    def close(self):
        os.close(self.stopper)
        self.thread.join()
        for descriptor in [self.stop, *self.peers, self.listener.detach() if self.listener else self.slave]:
            os.close(descriptor)


class Script:
    """Knows only the commands in `replies`, byte for byte."""

    def __init__(self, replies):
        self.replies, self.heard, self.pending = replies, [], b""

    def __call__(self, chunk):
        self.pending += chunk
        reply = b""
        while command := next((c for c in self.replies if self.pending.startswith(c)), None):
            self.heard.append(command)
            self.pending = self.pending[len(command) :]
            reply += self.replies[command]
        return reply


class Units:
    """Modbus units on one bus. `tamper(response)` may change a response; `late` holds back the next few."""

    def __init__(self, units, rtu, functions=(1, 2, 3, 4, 5, 6, 15, 16)):
        self.framer = (ModbusRtuFramer if rtu else ModbusSocketFramer)(ServerDecoder())
        self.functions, self.heard = functions, []
        self.tamper, self.corrupt = lambda response: None, lambda frame: frame
        self.late, self.held = 0, b""
        self.units = {
            unit: ModbusSlaveContext(
                **{table: ModbusSequentialDataBlock(0, [0] * 16) for table in ("di", "co", "ir", "hr")},
                zero_mode=True,
            )
            for unit in units
        }

    def __call__(self, chunk):
        requests = []
        self.framer.processIncomingPacket(chunk, requests.append, list(self.units), single=False)
        for request in requests:
            self.heard.append((request.unit_id, request.function_code))
            if request.function_code in self.functions:
                response = request.execute(self.units[request.unit_id])
            else:
                response = ExceptionResponse(request.function_code, 1)
            response.unit_id, response.transaction_id = request.unit_id, request.transaction_id
            self.tamper(response)
            self.held += self.corrupt(self.framer.buildPacket(response))
        if self.late:
            self.late -= 1
            return b""
        reply, self.held = self.held, b""
        return reply
