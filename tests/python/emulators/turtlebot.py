"""A TurtleBot 4 behind rosbridge, by its maker's description and its simulator's source.

Its laser is turned by 90°, which only /tf_static says. Its battery reports every 10 s, and shows
charging by its current alone. It reverses only a little, and docks by an action of its own.
"""

import cmath
import json
import math
import threading
import time

from .rosbridge import Rosbridge

CREATE = "irobot_create_msgs"
CAMERA = "/oakd/rgb/preview"
BACKUP_LIMIT, BUMP, CLIFF = 0, 1, 2
SUCCEEDED, CANCELLED, ABORTED = 4, 5, 6
REVERSING_M = 0.05


def link(parent, child, x, y, z, turn=(0, 0, 0, 1)):
    pose = {
        "translation": {"x": x, "y": y, "z": z},
        "rotation": dict(zip("xyzw", turn, strict=True)),
    }
    return {"header": {"frame_id": parent}, "child_frame_id": child, "transform": pose}


class CancelledError(Exception):
    pass


class TurtleBot4(Rosbridge):
    """Its `dock` is a pose by its odometry, once it has been given one."""

    def __init__(self, body, camera_height_m):
        self.dock, self.level, self.hazards, self.goal = None, 0.9, [], None
        self.limits_reversing, self.furthest_m, self.goals = True, 0, []
        self.cancelled = threading.Event()
        super().__init__(body, 2)
        self.topics = {
            "/odom": self.topics["/odom"],
            "/scan": self.topics["/scan"],
            f"{CAMERA}/image_raw": ("sensor_msgs/Image", self.image),
            f"{CAMERA}/image_raw/compressed": ("sensor_msgs/CompressedImage", self.compressed),
            f"{CAMERA}/camera_info": ("sensor_msgs/CameraInfo", self.camera_info),
            "/battery_state": ("sensor_msgs/BatteryState", self.battery),
            "/hazard_detection": (f"{CREATE}/HazardDetectionVector", self.hazard_detection),
            "/dock_status": (f"{CREATE}/DockStatus", lambda: {"is_docked": self.is_docked()}),
        }
        self.periods_s = {"/battery_state": 10}
        self.frames = {"/scan": "rplidar_link", CAMERA: "oakd_rgb_camera_optical_frame"}
        half, lens = math.sqrt(0.5), (body.radius_m / 2 + 0.118, 0, camera_height_m - 0.1468)
        self.static_links = [
            [
                link("base_link", "base_footprint", 0, 0, 0),
                link("base_link", "shell_link", 0, 0, 0.0942),
            ],
            [
                link("shell_link", "rplidar_link", -0.04, 0, 0.0987, (0, 0, half, half)),
                link("shell_link", "oakd_camera_bracket", -0.118, 0, 0.0526),
                link("oakd_camera_bracket", "oakd_link", *lens),
                link("oakd_link", "oakd_rgb_camera_optical_frame", 0, 0, 0, (0.5, -0.5, 0.5, -0.5)),
            ],
        ]

    def pose(self):
        odometry = self.body.readings.odometry
        return complex(odometry.x, odometry.y), odometry.yaw

    def is_docked(self):
        return self.dock is not None and abs(self.pose()[0] - self.dock[0]) < 0.02

    def scan(self):
        angles = {"angle_min": -math.pi, "angle_increment": math.radians(1)}
        ranges = [self.body.laser_m(degree + 90) or math.inf for degree in range(-180, 180)]
        return {**angles, "range_min": 0.15, "range_max": 12.0, "ranges": ranges}

    def battery(self):
        self.level = min(1, self.level + 0.02 * self.is_docked())
        current = 0.9 if self.is_docked() else -0.4
        return {"percentage": self.level, "current": current, "power_supply_status": 0}

    def is_at_backup_limit(self):
        driven_m = self.body.counted[0][0]
        self.furthest_m = max(self.furthest_m, driven_m) if self.limits_reversing else driven_m
        return driven_m < self.furthest_m - REVERSING_M

    def hazard_detection(self):
        kinds = self.hazards + [BACKUP_LIMIT] * bool(self.is_at_backup_limit())
        return {"detections": [{"type": kind} for kind in kinds]}

    def drive(self, kind, message):
        if not self.goal:
            super().drive(kind, message)
            if self.is_at_backup_limit():
                self.body.speed = max(self.body.speed, 0)

    def obey(self, client, request):
        """As in Humble, a goal keeps its connection from being read until it has ended."""
        if request["op"] == "cancel_action_goal" and request["id"] == self.goal:
            self.cancelled.set()
        moves = {"/dock": ("Dock", self.drive_in), "/undock": ("Undock", self.drive_out)}
        if request["op"] != "send_action_goal" or request["action"] not in moves:
            return
        kind, move = moves[request["action"]]
        assert request["action_type"] == f"{CREATE}/action/{kind}"
        self.cancelled.clear()
        self.goal = request["id"]
        try:
            status = SUCCEEDED if move() else ABORTED
        except CancelledError:
            status = CANCELLED
        self.body.speed = self.body.turn = 0
        self.goal, self.furthest_m = None, self.body.counted[0][0]
        self.goals.append((request["action"], status))
        result = {"id": request["id"], "status": status, "values": {"is_docked": self.is_docked()}}
        client.send(json.dumps({"op": "action_result", "result": True, **result}))

    def move(self, speed, turn):
        if self.cancelled.is_set() or not self.is_running:
            raise CancelledError
        self.body.speed, self.body.turn, self.fed = speed, turn, time.monotonic()
        self.body.await_step()

    def drive_in(self):
        if self.is_docked() or abs(self.pose()[0] - self.dock[0]) > 1:
            return False
        while not self.is_docked():
            at, yaw = self.pose()
            away_m, bearing = cmath.polar((self.dock[0] - at) * cmath.exp(-1j * yaw))
            self.move(min(0.15, away_m) * (abs(bearing) < 0.5), bearing)
        return True

    def drive_out(self):
        if not self.is_docked():
            return False
        while abs(self.pose()[0] - self.dock[0]) < 0.3:
            self.move(-0.2, 0)
        while abs(math.remainder(self.pose()[1] - self.dock[1], math.tau)) < 3:
            self.move(0, 1)
        return True
