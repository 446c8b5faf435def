"""The lasers."""

import functools
import operator
import struct
import time

from .lines import Device


def summed(text):
    return bytes([sum(text) % 64 + 0x30])


def in_sixes(number, digits):
    return bytes(0x30 + (number >> 6 * place & 63) for place in reversed(range(digits)))


class Hokuyo(Device):
    """It wakes in SCIP 1.1, and its clock is about to roll over."""

    PARAMETERS = b"MODL:URG-04LX DMIN:20 DMAX:5600 ARES:1024 AMIN:44 AMAX:725 AFRT:384 SCAN:600"

    def __init__(self, body):
        super().__init__(body)
        self.baud, self.next_baud, self.is_scip2, self.streaming = 19_200, None, False, None
        self.epoch = time.monotonic() - (2**24 - 3000) / 1000

    def parse(self, data):
        command, ended, _ = data.partition(b"\n")
        if ended:
            self.obey(command)
        return len(command) + 1 if ended else 0

    def reply(self, command, status, lines=()):
        lines = [command, status + summed(status) * (len(status) == 2), *lines]
        self.outbox.append(b"\n".join(lines) + b"\n\n")

    def obey(self, command):
        if not self.is_scip2:
            self.is_scip2 = command == b"SCIP2.0"
            self.reply(command, b"0" if self.is_scip2 else b"E")
        elif command == b"PP":
            self.reply(command, b"00", [it + b";" + summed(it) for it in self.PARAMETERS.split()])
        elif command.partition(b";")[0] == b"VV":
            self.reply(command, b"00", [b"PROT:SCIP 2.0;N"])
        elif command.startswith(b"SS"):
            self.reply(command, b"03" if int(command[2:]) == self.baud else b"00")
            self.next_baud = int(command[2:])
        elif command == b"QT" or (command.startswith(b"MD") and len(command) == 15):
            self.streaming = None if command == b"QT" else command
            self.reply(command, b"00")
        else:
            self.reply(command, b"0C" if command.startswith(b"MD") else b"0E")

    def tick(self):
        if self.next_baud and not self.outbox:
            self.baud, self.next_baud = self.next_baud, None
        if self.streaming and self.is_due(0.1):
            steps = range(int(self.streaming[2:6]), int(self.streaming[6:10]) + 1)
            echo_mm = functools.cache(lambda degree: round(1000 * (self.body.laser_m(degree) or 0)))
            data = b"".join(in_sixes(echo_mm(round((it - 384) * 360 / 1024)), 3) for it in steps)
            stamp = in_sixes(round(1000 * (time.monotonic() - self.epoch)), 4)
            lines = [stamp, *(data[at : at + 64] for at in range(0, len(data), 64))]
            self.reply(self.streaming, b"99", [line + summed(line) for line in lines])


class Rplidar(Device):
    """An A2, whose nodes that measure nothing run ahead of their neighbours."""

    baud = 115_200
    NODES = 267

    def __init__(self, body):
        super().__init__(body)
        self.pwm, self.is_scanning = 0, False

    def parse(self, data):
        if data[0] != 0xA5:
            return 1
        length = 4 + data[2:3].ljust(1, b"\xff")[0] if data[1:2] >= b"\x80" else 2
        if len(data) < length:
            return 0
        if data[1] == 0xF0 and not functools.reduce(operator.xor, data[:length]):
            self.pwm = int.from_bytes(data[3:5], "little")
        elif data[1] in (0x20, 0x25, 0x40):
            self.is_scanning = data[1] == 0x20
        answers = {
            0x20: bytes.fromhex("A55A 05000040 81"),
            0x50: bytes.fromhex("A55A 14000000 04 28 18 01 05") + bytes(range(16)),
            0x52: bytes.fromhex("A55A 03000000 06 000000"),
        }
        if data[1] in answers:
            self.outbox.append(answers[data[1]])
        return length

    def tick(self):
        if self.is_scanning and self.pwm and self.is_due(0.14):
            self.outbox.append(b"".join(map(self.node, range(self.NODES))))

    def node(self, index):
        clockwise = 360 * index / self.NODES
        metres = self.body.laser_m(-clockwise)
        angle = (clockwise if metres else clockwise + 7) % 360
        flags = (15 << 2 if metres else 0) | (2 if index else 1)
        return struct.pack("<BHH", flags, round(64 * angle) << 1 | 1, round(4000 * (metres or 0)))


class RplidarC1(Rplidar):
    """Its motor starts with the scan."""

    baud = 460_800

    def tick(self):
        self.pwm = 1
        super().tick()


class Ld06(Device):
    """Its packets do not start at 0°, and its clock is about to roll over."""

    baud = 230_400
    STEP_DEG = 0.79

    def __init__(self, body):
        super().__init__(body)
        self.clockwise, self.epoch = 100.0, time.monotonic() - 28

    @staticmethod
    def checksum(data):
        total = 0
        for byte in data:
            total ^= byte
            for _ in range(8):
                total = (total << 1 ^ 0x4D * (total >> 7)) & 0xFF
        return total

    def parse(self, data):
        return len(data)

    def tick(self):
        if self.is_due(0.05):
            self.outbox += [self.packet() for _ in range(19)]

    def packet(self):
        angles = [(self.clockwise + self.STEP_DEG * point) % 360 for point in range(13)]
        self.clockwise = angles.pop()
        ranges_mm = [round(1000 * (self.body.laser_m(-angle) or 0)) for angle in angles]
        stamp_ms = round(1000 * (time.monotonic() - self.epoch)) % 30_000
        packet = struct.pack("<BBHH", 0x54, 0x2C, 3600, int(100 * angles[0]))
        packet += b"".join(struct.pack("<HB", range_mm, 200) for range_mm in ranges_mm)
        packet += struct.pack("<HH", int(100 * angles[-1]), stamp_ms)
        return packet + bytes([self.checksum(packet)])
