"""The five bases. Their counters start just short of rolling over."""

import math
import struct
import time

from .lines import Device


class Base(Device):
    track_m = None
    watchdog_s = math.inf

    def __init__(self, body):
        super().__init__(body)
        self.fed = time.monotonic()
        # "stop", "move" or "other", for each command.
        self.heard = []

    def note(self, *speeds):
        self.heard.append("other" if not speeds else "move" if any(speeds) else "stop")

    def roll(self, left, right):
        self.body.roll(left, right, self.track_m)

    def tick(self):
        if time.monotonic() - self.fed > self.watchdog_s:
            self.roll(0, 0)


class Pioneer(Base):
    baud, track_m, watchdog_s = 9600, 0.357, 2
    SONARS_DEG = (90, 50, 30, 10, -10, -30, -50, -90)

    def __init__(self, body):
        super().__init__(body)
        self.syncs, self.is_open, self.is_enabled, self.has_sonar = 0, False, False, False
        self.speed = self.turn = self.bank = 0

    @staticmethod
    def frame(body):
        total = sum(high << 8 | low for high, low in zip(body[::2], body[1::2], strict=False))
        total = total & 0xFFFF ^ (body[-1] if len(body) % 2 else 0)
        return bytes([0xFA, 0xFB, len(body) + 2]) + body + struct.pack(">H", total)

    def parse(self, data):
        if len(data) < 3 or len(data) < 3 + data[2]:
            return 0
        body = data[3 : 1 + data[2]]
        if not body or not data.startswith(self.frame(body)):
            return 1
        size = int.from_bytes(body[2:4], "little")
        self.obey(body[0], -size if body[1:2] == b"\x1b" else size)
        return 3 + data[2]

    def obey(self, number, argument):
        self.note(*[argument] * (number in (11, 21)))
        self.fed = time.monotonic()
        if self.syncs < 3:
            self.syncs = number + 1 if number in (0, self.syncs) else 0
            if self.syncs:
                identity = b"emulated\0Pioneer\0p3dx-sh\0" * (number == 2)
                self.outbox.append(self.frame(bytes([number]) + identity))
        elif number == 1:
            self.is_open = True
        elif number == 2:
            self.syncs, self.is_open, self.is_enabled = 0, False, False
        elif number == 4:
            self.is_enabled = bool(argument)
        elif number == 28:
            self.has_sonar = bool(argument)
        elif number == 40 and argument == 1:
            self.outbox.append(self.frame(bytes([0xF0, 1, 0, 1, 0, 0])))
        elif number == 11:
            self.speed = argument / 1000
        elif number == 21:
            self.turn = math.radians(argument)
        # Any command resumes the motion that the watchdog has stopped.
        self.body.speed, self.body.turn = (self.speed, self.turn) if self.is_enabled else (0, 0)

    def tick(self):
        super().tick()
        if self.is_open and self.is_due(0.1):
            self.outbox.append(self.frame(self.status()))

    def status(self):
        pose, self.bank = self.body.readings.odometry, 4 - self.bank
        x, y = (round(1000 * metres + 32_400) & 0x7FFF for metres in (pose.x, pose.y))
        yaw, front = round(pose.yaw / math.tau * 4096), 0b1000 * self.body.readings.bumper
        fresh = range(self.bank, self.bank + 4 * self.has_sonar)
        head = [0x33, x, y, yaw, 0, 0, 126, 0, front, 0, self.is_enabled, 0, len(fresh)]
        echoes = b"".join(struct.pack("<BH", index, self.sonar_mm(index)) for index in fresh)
        return struct.pack("<BHHhhhBBBhHBB", *head) + echoes + bytes(5)

    def sonar_mm(self, index):
        metres = self.body.sonar_m(self.SONARS_DEG[index])
        return 5000 if metres is None else round(1000 * (metres + self.body.radius_m) - 165)


def crc8_maxim(data):
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0x8C * (crc & 1)
    return crc


class X80(Base):
    baud, track_m = 115_200, 0.287
    COUNT_M = math.tau * 0.0855 / 756

    def __init__(self, body):
        super().__init__(body)
        self.is_streaming, self.in_velocity_mode = False, set()

    @staticmethod
    def frame(to, kind, data):
        checked = bytes([to, 0, kind, len(data)]) + data
        return b"\x5e\x02" + checked + bytes([crc8_maxim(checked)]) + b"\x5e\x0d"

    def parse(self, data):
        if len(data) < 6 or len(data) < 9 + data[5]:
            return 0
        kind, fields = data[4], data[6 : 6 + data[5]]
        if not data.startswith(self.frame(1, kind, fields)):
            return 1
        speeds = struct.unpack_from("<hh", fields) if kind == 0x1B else ()
        self.note(*speeds)
        if speeds and self.in_velocity_mode == {0, 1}:
            self.roll(speeds[0] * self.COUNT_M, -speeds[1] * self.COUNT_M)
        elif kind == 0x07 and fields[::2] == b"\x0e\x02":
            self.in_velocity_mode.add(fields[1])
        elif kind == 0xFF and fields == b"\0":
            self.outbox.append(self.frame(0, 0xFF, b"\x01"))
        elif kind == 0x7F:
            self.is_streaming = fields != b"\0"
        return 9 + len(fields)

    def tick(self):
        if not (self.is_streaming and self.is_due(0.05)):
            return
        left, right = (round(it / self.COUNT_M) for it in self.body.rolled_m(self.track_m))
        counts = struct.pack("<24xHxxHxxx", (32_500 + left) % 32_768, (300 - right) % 32_768)
        echoes = [self.body.sonar_m(bearing) for bearing in (30, 0, -30)]
        sonars = bytes(255 if it is None else max(4, round(100 * it)) for it in echoes)
        standard = struct.pack("<32sH6x", sonars, round(12.4 / 24 * 4095))
        self.outbox += [self.frame(0, 0x7B, counts), self.frame(0, 0x7D, standard)]


class Create2(Base):
    baud, track_m = 115_200, 0.235
    COUNT_M = math.pi * 0.072 / 508.8
    OFF, PASSIVE, SAFE, FULL = range(4)
    WORDS = frozenset(
        [19, 20, 22, 23, *range(25, 32), 33, *range(39, 45), *range(46, 52), *range(54, 58)]
    )

    def __init__(self, body):
        super().__init__(body)
        self.mode, self.streamed = self.OFF, b""

    def parse(self, data):
        opcode, counts = data[0], data[1:3].ljust(2, b"\xff")
        fixed = {137: 4, 139: 3, 141: 1, 142: 1, 145: 4, 150: 1, 164: 4}
        lengths = {**fixed, 140: 2 + 2 * counts[1], 148: 1 + counts[0], 149: 1 + counts[0]}
        length = 1 + lengths.get(opcode, 0)
        if len(data) < length:
            return 0
        self.obey(opcode, data[1:length])
        return length

    def obey(self, opcode, data):
        self.note(*data * (opcode in (137, 145)))
        modes = {128: self.PASSIVE, 131: self.SAFE, 132: self.FULL, 173: self.OFF}
        if self.mode == self.OFF and opcode != 128:
            return
        self.mode = modes.get(opcode, self.mode)
        if opcode == 145 and self.mode >= self.SAFE:
            right, left = struct.unpack(">hh", data)
            self.roll(left / 1000, right / 1000)
        elif opcode == 137 and self.mode >= self.SAFE:
            speed, radius = struct.unpack(">hh", data)
            self.body.speed, self.body.turn = speed / 1000, speed / radius
        elif opcode in (148, 173):
            self.streamed = data[1:]
        elif opcode in (142, 149):
            ids = range(7, 59) if data == b"\x64" else data[opcode == 149 :]
            self.outbox.append(b"".join(map(self.packet, ids)))

    def packet(self, number):
        readings = self.body.readings
        left, right = (round(it / self.COUNT_M) for it in self.body.rolled_m(self.track_m))
        values = {7: 3 * readings.bumper, 22: 15_000, 25: round(2600 * readings.battery), 26: 2600}
        values |= {35: self.mode, 43: (65_000 + left) % 65_536, 44: (32_000 + right) % 65_536}
        return values.get(number, 0).to_bytes(1 + (number in self.WORDS), "big")

    def tick(self):
        if self.streamed and self.is_due(0.015):
            pairs = b"".join(bytes([number]) + self.packet(number) for number in self.streamed)
            frame = bytes([19, len(pairs)]) + pairs
            self.outbox.append(frame + bytes([-sum(frame) % 256]))


class Arduino(Base):
    """A Mega. It restarts when its port is opened, and stays in its bootloader while bytes come."""

    baud, track_m, watchdog_s = 57_600, 0.297, 2
    COUNT_M = math.tau * 0.033 / 3436
    FRAME_S = 0.033
    BOOTING_S = 1.2
    booted = 0

    def on_open(self):
        self.inbox, self.booted = b"", time.monotonic() + self.BOOTING_S
        self.roll(0, 0)

    def receive(self, data):
        if time.monotonic() < self.booted:
            self.booted = time.monotonic() + self.BOOTING_S
        else:
            super().receive(data)

    def wired(self, left, right):
        """From the board's two channels to the wheels, or back."""
        return left, right

    def parse(self, data):
        line, ended, _ = data.partition(b"\r")
        if ended:
            self.outbox.append(
                f"{self.reply(*line.decode(errors='replace').split(' '))}\r\n".encode()
            )
        return len(line) + 1 if ended else 0

    def reply(self, letter, *arguments):
        speeds = [int(it) for it in arguments if letter == "m"]
        self.note(*speeds)
        if letter == "m":
            self.fed = time.monotonic()
            self.roll(*self.wired(*(it * self.COUNT_M / self.FRAME_S for it in speeds)))
        if letter == "e":
            counts = [
                round(it / self.COUNT_M) for it in self.wired(*self.body.rolled_m(self.track_m))
            ]
            return " ".join(str((count - 9000) % 2**32 - 2**31) for count in counts)
        return {"m": "OK", "u": "OK", "b": "57600"}.get(letter, "Invalid Command")


class Srv1(Base):
    """It is 8% slower than the example file says, and deaf while it sends a picture."""

    baud, track_m = 2_304_000, 0.12
    FULL_SPEED, DEAD_BAND = 0.368, 20
    busy_until = 0

    def receive(self, data):
        length = {b"M": 4, b"F": 3}.get(data[:1], 1)
        if time.monotonic() > self.busy_until and len(data) >= length:
            self.fed = time.monotonic()
            self.obey(chr(data[0]), data[1:length])

    def obey(self, letter, data):
        self.note(*data[:2] * (letter == "M"))
        reply = f"#{letter if letter in 'MFabc' else '?'}".encode()
        if letter == "M":
            self.roll(*map(self.track_speed, struct.unpack("bbx", data)))
        elif letter == "F" and data == b"\0\0":
            self.watchdog_s = 2
        elif letter == "I":
            jpeg = self.body.jpeg()
            reply = b"##IMJ5" + struct.pack("<I", len(jpeg)) + jpeg
            self.busy_until = time.monotonic() + 0.004
        self.outbox.append(reply)

    def track_speed(self, percent):
        share = max(abs(percent) - self.DEAD_BAND, 0) / (100 - self.DEAD_BAND)
        return math.copysign(share * self.FULL_SPEED, percent)
