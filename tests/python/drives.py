"""A drive through a room, written as ROS bags by the `rosbags` package.

As a program, it writes a bag of so many gigabytes: `python drives.py FOLDER 5`.
"""

import math
import sys
from dataclasses import dataclass

import cv2
import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

JAZZY, NOETIC = get_typestore(Stores.ROS2_JAZZY), get_typestore(Stores.ROS1_NOETIC)
NOETIC.register({"tf2_msgs/msg/TFMessage": JAZZY.fielddefs["tf2_msgs/msg/TFMessage"]})
EPOCH_NS = 1_700_000_000 * 10**9
ROOM = [(0, 0), (8, 0), (8, 3), (6.5, 3), (6.5, 5), (2.5, 5), (2.5, 4.4), (1.5, 4.4), (0, 5)]
PILLAR = [(4.6, 2.6), (5.1, 2.6), (5.1, 3.3), (4.6, 3.3)]
WALLS = np.array([(it[at - 1], it[at]) for it in (ROOM, PILLAR) for at in range(len(it))])
# Seconds, metres a second and radians a second.
MOVES = [(1, 0, 0), (6, 0.5, 0), (1, 0, -1.57), (4, 0.5, 0), (1, 0, 1.5), (1, 0, -1.5), (1, 0, 0)]
SECONDS = sum(move[0] for move in MOVES)
START, END = (6.5, 1.5, math.pi), (3.5, 3.5)
BEAMS = 180


def pose_at(seconds):
    """The drive is made again and again, to and fro."""
    x, y, yaw = START
    seconds = abs(math.remainder(seconds, 2 * SECONDS))
    for span, speed, turn in MOVES:
        part, seconds = min(span, max(seconds, 0)), seconds - span
        x, y = x + speed * part * math.cos(yaw), y + speed * part * math.sin(yaw)
        yaw += turn * part
    return x, y, yaw


def ranges_m(starts, angles):
    ways = np.stack([np.cos(angles), np.sin(angles)], -1)[:, None]
    along, to_wall = WALLS[:, 1] - WALLS[:, 0], WALLS[:, 0] - starts[:, None]

    def cross(a, b):
        return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]

    with np.errstate(divide="ignore", invalid="ignore"):
        metres, share = (cross(to_wall, it) / cross(ways, along) for it in (along, ways))
    return np.where((metres > 0) & (share >= 0) & (share <= 1), metres, np.inf).min(1)


def message(kind, **fields):
    """With zeros in the fields that are not given."""

    def blank(node, about):
        if node.name == "NAME":
            return message(about)
        if node.name == "BASE":
            return "" if about[0] == "string" else 0
        (inner, base), length = about
        return (
            [] if inner.name == "NAME" else np.zeros(length if node.name == "ARRAY" else 0, base[0])
        )

    kind = kind if "/msg/" in kind else kind.replace("/", "/msg/")
    blanks = {name: blank(*about) for name, about in JAZZY.fielddefs[kind][1] if name not in fields}
    return JAZZY.types[kind](**blanks, **fields)


def header(seconds, frame):
    sec, nanosec = divmod(EPOCH_NS + round(seconds * 1e9), 10**9)
    stamp = message("builtin_interfaces/Time", sec=sec, nanosec=nanosec)
    return message("std_msgs/Header", stamp=stamp, frame_id=frame)


def rotation(roll=0, pitch=0, yaw=0):
    (sr, cr), (sp, cp), (sy, cy) = (
        (math.sin(it / 2), math.cos(it / 2)) for it in (roll, pitch, yaw)
    )
    x, y = sr * cp * cy - cr * sp * sy, cr * sp * cy + sr * cp * sy
    z, w = cr * cp * sy - sr * sp * cy, cr * cp * cy + sr * sp * sy
    return message("geometry_msgs/Quaternion", x=x, y=y, z=z, w=w)


def transforms(seconds, *links):
    """Each link is its parent, its child, x, y, z, and then any of roll, pitch and yaw."""

    def stamped(parent, child, x, y, z, *angles):
        at = message("geometry_msgs/Vector3", x=x, y=y, z=z)
        pose = message("geometry_msgs/Transform", translation=at, rotation=rotation(*angles))
        about = {"header": header(seconds, parent), "child_frame_id": child, "transform": pose}
        return message("geometry_msgs/TransformStamped", **about)

    return message("tf2_msgs/TFMessage", transforms=[stamped(*link) for link in links])


@dataclass
class Drive:
    """The laser is 0.2 m ahead of the axle. The wheels overstate distance by 2%."""

    namespace: str = ""
    laser_yaw: float = 0
    is_upside_down: bool = False
    # The static links, if they are not simply the truth.
    links: list | None = None
    child_frame: str = "base_link"
    topics: tuple = ("/odom", "/tf", "/scan")
    reset_s: float = math.inf
    # How long a sweep takes, and whether its beams are listed last to first.
    sweep_s: float = 0
    is_reversed: bool = False
    seconds: float = SECONDS

    def odometry(self, seconds):
        def counted(seconds):
            x, y, yaw = pose_at(seconds)
            return complex(*START[:2]) + 1.02 * complex(x - START[0], y - START[1]), yaw

        at, yaw = counted(seconds)
        if seconds >= self.reset_s:
            origin, heading = counted(self.reset_s)
            at, yaw = (at - origin) * np.exp(-1j * heading), yaw - heading
        return at.real, at.imag, yaw

    def scan(self, seconds):
        angles, shares = (
            np.linspace(-math.pi, math.pi, BEAMS, endpoint=False),
            np.arange(BEAMS) / BEAMS,
        )
        times = seconds + self.sweep_s * (shares[::-1] if self.is_reversed else shares)
        x, y, yaw = np.array([pose_at(it) for it in times[: BEAMS if self.sweep_s else 1]]).T
        starts = np.stack([x + 0.2 * np.cos(yaw), y + 0.2 * np.sin(yaw)], -1)
        found = ranges_m(
            starts, yaw + self.laser_yaw + (-angles if self.is_upside_down else angles)
        )
        noise = np.random.default_rng(round(1000 * seconds)).normal(0, 0.005, BEAMS)
        return message(
            "sensor_msgs/LaserScan",
            header=header(seconds, "laser"),
            angle_min=-math.pi,
            angle_increment=math.tau / BEAMS,
            time_increment=self.sweep_s / BEAMS,
            range_max=12,
            ranges=(found + noise).astype(np.float32),
        )

    def messages(self):
        """Each one's seconds, its topic, and itself."""
        mount = (
            "base_link",
            "laser",
            0.2,
            0,
            0.2,
            math.pi * self.is_upside_down,
            0,
            self.laser_yaw,
        )
        if links := [mount] if self.links is None else self.links:
            yield 0, f"{self.namespace}/tf_static", transforms(0, *links)
        for step in range(round(20 * self.seconds) + 1):
            seconds, (x, y, yaw) = step / 20, self.odometry(step / 20)
            at = message("geometry_msgs/Point", x=x, y=y)
            pose = message("geometry_msgs/Pose", position=at, orientation=rotation(yaw=yaw))
            made = {
                "/odom": message(
                    "nav_msgs/Odometry",
                    header=header(seconds, "odom"),
                    child_frame_id=self.child_frame,
                    pose=message("geometry_msgs/PoseWithCovariance", pose=pose),
                ),
                "/tf": transforms(seconds, ("odom", "base_link", x, y, 0, 0, 0, yaw)),
            }
            if step % 4 == 0:
                made["/scan"] = self.scan(seconds)
                made["/image"] = picture(seconds) if "/image" in self.topics else None
            yield from (
                (seconds, self.namespace + it, made[it]) for it in self.topics if it in made
            )


def picture(seconds):
    grey = np.random.default_rng(round(1000 * seconds)).integers(0, 255, (24, 32), np.uint8)
    data = cv2.imencode(".jpg", cv2.resize(grey, (160, 120)))[1].flatten()
    return message(
        "sensor_msgs/CompressedImage", header=header(seconds, "lens"), format="jpeg", data=data
    )


def write(path, messages, storage="mcap", compression=None):
    """A message that is bytes is written as it is, on a topic that has had a sound one."""
    if storage == "ros1":
        writer, store = rosbag1.Writer(path), NOETIC
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        plugin = rosbag2.StoragePlugin[storage.upper()]
        writer, store = rosbag2.Writer(path, version=9, storage_plugin=plugin), JAZZY
        if compression:
            writer.set_compression(
                rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD
            )
    with writer:
        connections = {}
        for seconds, topic, it in messages:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, it.__msgtype__, typestore=store)
            data = it if isinstance(it, bytes) else JAZZY.serialize_cdr(it, it.__msgtype__)
            data = JAZZY.cdr_to_ros1(data, it.__msgtype__) if storage == "ros1" else data
            writer.write(connections[topic], EPOCH_NS + round(seconds * 1e9), bytes(data))
    return path


def with_raw_pictures(gigabytes):
    """Pictures of 0.9 MB, with every scan."""
    pixels = np.random.default_rng(0).integers(0, 255, 640 * 480 * 3, np.uint8)
    shape = {"width": 640, "height": 480, "step": 3 * 640, "encoding": "rgb8", "data": pixels}
    for seconds, topic, it in Drive(seconds=gigabytes * 1e9 / len(pixels) / 5).messages():
        yield seconds, topic, it
        if topic == "/scan":
            yield seconds, "/image", message("sensor_msgs/Image", header=it.header, **shape)


if __name__ == "__main__":
    write(sys.argv[1], with_raw_pictures(float(sys.argv[2])), *sys.argv[3:])
