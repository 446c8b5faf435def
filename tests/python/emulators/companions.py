"""A simulated companion, and its devices: an Xsens MTi, a blimp's gondola and a Ping360."""

import binascii
import collections
import math
import struct
import time

import numpy as np

from .body import MESSAGES, STEP_S, Body
from .lines import Device

# What full thrust gives the simulated underwater vehicle, in m/s and in rad/s.
FULL_SPEED, FULL_TURN = 0.35, 0.3


class Companion(Body):
    """Its odometry is its velocity log's, as an autopilot would give that."""

    def __init__(self, *words):
        self.up, self.forward, self.latest, self.at = 0, 0, {}, 0j
        self.unread = collections.defaultdict(lambda: collections.deque(maxlen=1000))
        super().__init__(*words)

    def answer(self):
        thrust = {"up": self.up, "left_turn": self.turn / FULL_TURN}
        thrust["forward"] = self.forward + self.speed / FULL_SPEED
        self.commands.put(MESSAGES.WheelCommand(thrust=thrust))

    def take(self, readings):
        for sample in readings.samples:
            kind = sample.WhichOneof("sample")
            self.latest[kind] = getattr(sample, kind)
            self.unread[kind].append(self.latest[kind])
        if "doppler" in self.latest:
            yaw, velocity = self.latest["attitude"].z, self.latest["doppler"].velocity
            self.at += STEP_S * complex(velocity.x, velocity.y) * np.exp(1j * yaw)
            readings.odometry.x, readings.odometry.y = self.at.real, self.at.imag
            readings.odometry.yaw = yaw
        super().take(readings)

    def read(self, kind):
        while self.unread[kind]:
            yield self.unread[kind].popleft()


def floats(vector):
    return struct.pack(">3f", vector.x, vector.y, vector.z)


class Xsens(Device):
    """It starts out measuring, with outputs that are of no use."""

    baud = 115200

    def __init__(self, body):
        super().__init__(body)
        self.is_measuring, self.outputs, self.ticks = True, [0x0810], 2**32 - 20_000

    def send(self, kind, data=b""):
        frame = bytes([0xFF, kind, len(data)]) + data
        self.outbox.append(b"\xfa" + frame + bytes([-sum(frame) % 256]))

    def parse(self, data):
        if len(data) < 5 or len(data) < (size := data[3] + 5):
            return 0 if data[0] == 0xFA else 1
        if data[:2] != b"\xfa\xff" or sum(data[1:size]) % 256:
            return 1
        kind, payload = data[2], data[4 : size - 1]
        if kind in (0x30, 0x10):
            self.is_measuring = kind == 0x10
        elif kind == 0xC0 and not self.is_measuring:
            self.outputs = [item for item, _ in struct.iter_unpack(">HH", payload)]
        else:
            self.send(0x42, b"\x04")
            return size
        self.send(kind + 1, payload)
        return size

    def tick(self):
        for it in self.body.read("inertial"):
            vectors = {0x4020: it.acceleration, 0x8020: it.turn_rate, 0xC020: it.field}
            items = {item: floats(vector) for item, vector in vectors.items()}
            self.measure(0.01, items | {0x3010: struct.pack(">I", round(it.pressure_pa))})
        for it in self.body.read("attitude"):
            level = {0x4020: struct.pack(">3f", 0, 0, 9.81), 0x8020: bytes(12)}
            turn = struct.pack(">4f", math.cos(it.z / 2), 0, 0, math.sin(it.z / 2))
            self.measure(STEP_S, level | {0x2010: turn})

    def measure(self, after_s, items):
        self.ticks = (self.ticks + round(10_000 * after_s)) % 2**32
        items |= {0x1060: struct.pack(">I", self.ticks), 0x0810: struct.pack(">f", 21)}
        wanted = [(item, items[item]) for item in self.outputs if item in items]
        if self.is_measuring:
            self.send(0x36, b"".join(struct.pack(">HB", i, len(it)) + it for i, it in wanted))


class Gondola(Device):
    """As docs/blimp.md defines it."""

    baud = 19200

    def __init__(self, body):
        super().__init__(body)
        self.commanded, self.below_mm = 0, 0

    def parse(self, data):
        if data[0] == 0xB1 and len(data) < 5:
            return 0
        if data[0] != 0xB1 or data[3:5] != struct.pack("<H", binascii.crc_hqx(data[:3], 0)):
            return 1
        self.body.up, self.body.forward = (it / 100 for it in struct.unpack("bb", data[1:3]))
        self.commanded = time.monotonic()
        return 5

    def tick(self):
        if time.monotonic() - self.commanded > 1:
            self.body.up, self.body.forward = -0.4 * (self.below_mm > 130), 0
        for it in self.body.read("gondola"):
            self.below_mm, ahead_mm = (
                round(1000 * getattr(it, sonar)) if it.HasField(sonar) else 0xFFFF
                for sonar in ["below_m", "ahead_m"]
            )
            millivolts = round(10_200 + 2400 * self.body.latest.get("battery", 1))
            report = struct.pack("<B3H", 0xB2, self.below_mm, ahead_mm, millivolts)
            self.outbox.append(report + struct.pack("<H", binascii.crc_hqx(report, 0)))


class Ping360(Device):
    """Its angles grow clockwise. It answers once the simulated head has passed the angle."""

    def __init__(self, body):
        super().__init__(body)
        self.asked, self.is_motor_on = None, False

    def send(self, kind, payload):
        message = b"BR" + struct.pack("<HHH", len(payload), kind, 0) + payload
        self.outbox.append(message + struct.pack("<H", sum(message) % 65_536))

    def parse(self, data):
        if not b"BR".startswith(data[:2]):
            return 1
        if len(data) < 10 or len(data) < (size := 10 + struct.unpack_from("<H", data, 2)[0]):
            return 0
        (kind,), payload = struct.unpack_from("<H", data, 4), data[8 : size - 2]
        if data[size - 2 : size] != struct.pack("<H", sum(data[: size - 2]) % 65_536):
            return 1
        if kind == 6 and payload[0] in (4, 5):
            self.send(payload[0], bytes([2, 1, 3, 3, 7, 0] if payload[0] == 4 else [1, 1, 0, 0]))
        elif kind == 6 and payload == struct.pack("<H", 2300):
            self.send(2300, struct.pack("<BB6H", 1, 0, 0, 32, 80, 750, 1200, 0))
        elif kind == 2601:
            self.asked, self.is_motor_on = payload[:12], True
        elif kind == 2903:
            self.is_motor_on = False
            self.send(1, data[4:6])
        else:
            self.send(2, data[4:6] + b"unknown")
        return size

    def tick(self):
        if not self.asked:
            return
        angle, _, period, _, samples = struct.unpack_from("<5H", self.asked, 2)
        pings = self.body.unread["ping"]
        while pings and round(-pings[0].vehicle_from_beam.yaw * 400 / math.tau) % 400 != angle:
            pings.popleft()
        if pings:
            ping = pings[0]
            bins = np.arange(samples) * period * 25e-9 * 1500 / 2 / ping.bin_m
            strengths = np.interp(bins, range(len(ping.strengths)), list(ping.strengths))
            data = struct.pack("<H", samples) + strengths.astype(np.uint8).tobytes()
            self.send(2300, self.asked + data)
            self.asked = None
