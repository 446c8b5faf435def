"""A simulated robot's wheels and sensors, for emulators to put behind a wire protocol."""

import math
import queue
import threading
import time

import cv2
import grpc
import numpy as np

from protocol import bearer, channel, compiled

MESSAGES, SERVICES = compiled("simulator")
STEP_S = 0.1


class Body:
    def __init__(self, address, token, name):
        self.speed = self.turn = 0.0
        # The metres and the radians that odometry has counted, their rates, and when.
        self.counted = (np.zeros(2), np.zeros(2), 0.0)
        self.stepped = threading.Condition()
        self.commands = queue.SimpleQueue()
        self.commands.put(MESSAGES.WheelCommand(robot=name))
        self.channel = channel(address)
        stream = SERVICES.SimulatorStub(self.channel).Attach(
            iter(self.commands.get, None), metadata=bearer(token)
        )
        self.readings = next(stream)
        self.radius_m = self.readings.body.radius_m
        self.answer()
        self.thread = threading.Thread(target=self.keep_up, args=[stream], daemon=True)
        self.thread.start()

    def close(self):
        self.commands.put(None)
        self.channel.close()
        self.thread.join()

    def answer(self):
        self.commands.put(MESSAGES.WheelCommand(twist={"speed": self.speed, "turn": self.turn}))

    def keep_up(self, stream):
        try:
            for readings in stream:
                self.answer()
                self.take(readings)
        except grpc.RpcError:
            return

    def take(self, readings):
        old, new = self.readings.odometry, readings.odometry
        turned = math.remainder(new.yaw - old.yaw, math.tau)
        heading = old.yaw + turned / 2
        ahead = (new.x - old.x) * math.cos(heading) + (new.y - old.y) * math.sin(heading)
        step = np.array([ahead, turned])
        self.counted = (self.counted[0] + step, step / STEP_S, time.monotonic())
        with self.stepped:
            self.readings = readings
            self.stepped.notify_all()

    def await_step(self):
        with self.stepped:
            self.stepped.wait(2 * STEP_S)

    def roll(self, left, right, track_m):
        """Sets each wheel's metres a second."""
        self.speed, self.turn = (left + right) / 2, (right - left) / track_m

    def rolled_m(self, track_m):
        """Each wheel's metres, which grow smoothly between the simulator's steps."""
        total, rate, then = self.counted
        metres, radians = total + rate * min(time.monotonic() - then, STEP_S)
        return metres - radians * track_m / 2, metres + radians * track_m / 2

    def sonar_m(self, bearing_deg):
        """From the rim, or None if there is no echo."""
        return echo_m(self.readings.sonar.beams, math.radians(bearing_deg))

    def laser_m(self, bearing_deg):
        beams, index = self.readings.laser.beams, round(math.remainder(bearing_deg, 360)) + 120
        return echo_m(beams[index : index + 1], 0) if 0 <= index < len(beams) else None

    def picture(self):
        frame = self.readings.frame
        return np.frombuffer(frame.pixels, np.uint8).reshape(frame.height, frame.width)

    def jpeg(self):
        return cv2.imencode(".jpg", self.picture(), [cv2.IMWRITE_JPEG_QUALITY, 85])[1].tobytes()


def echo_m(beams, bearing):
    beam = min(
        beams, key=lambda it: abs(math.remainder(it.robot_from_beam.yaw - bearing, math.tau))
    )
    return beam.range_m if beam.range_m < beam.reach_m else None
