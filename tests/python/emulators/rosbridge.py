"""A ROS robot behind rosbridge. Like the real server, it drops what is wrong without a word."""

import base64
import contextlib
import json
import math
import threading
import time

import numpy as np
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

WATCHDOG_S = 0.5


def fits(message, shape):
    """Whether a message has no field that its type lacks."""
    if not isinstance(message, dict):
        return shape is None
    return all(name in shape and fits(value, shape[name]) for name, value in message.items())


class Rosbridge:
    """ROS 1 with Twist and raw pictures, or ROS 2 with TwistStamped and compressed ones."""

    def __init__(self, body, version):
        self.body, self.version, self.fed, self.clients = body, version, 0, {}
        # Changes to the calibration, which is otherwise that of a perfect lens, 70° wide.
        self.calibration = {}
        self.topics = {
            "/odom": ("nav_msgs/Odometry", self.odometry),
            "/camera/image_raw": ("sensor_msgs/Image", self.image),
            "/camera/image_raw/compressed": ("sensor_msgs/CompressedImage", self.compressed),
            "/camera/camera_info": ("sensor_msgs/CameraInfo", self.camera_info),
            "/scan": ("sensor_msgs/LaserScan", self.scan),
            "/sonar": ("sensor_msgs/Range", self.sonar),
            "/battery_state": ("sensor_msgs/BatteryState", self.battery),
        }
        self.server = serve(self.converse, "127.0.0.1", 0, compression=None)
        self.port, self.is_running = self.server.socket.getsockname()[1], True
        self.url = f"ws://127.0.0.1:{self.port}"
        self.publisher = threading.Thread(target=self.publish, daemon=True)
        self.publisher.start()
        threading.Thread(target=self.server.serve_forever, daemon=True).start()

    def close(self):
        self.is_running = False
        self.server.shutdown()
        self.publisher.join()

    def converse(self, client):
        advertised, subscribed = {}, self.clients.setdefault(client, set())
        with contextlib.suppress(ConnectionClosed):
            for request in map(json.loads, client):
                op, topic, kind = request["op"], request.get("topic"), request.get("type", "")
                kind = kind.replace("/msg/", "/") if self.version == 2 else kind
                if op == "subscribe" and self.topics.get(topic, [None])[0] == kind:
                    subscribed.add(topic)
                elif op == "unsubscribe":
                    subscribed.discard(topic)
                elif op == "advertise":
                    advertised[topic] = kind
                elif op == "publish" and topic == "/cmd_vel":
                    self.drive(advertised.get(topic), request["msg"])
        del self.clients[client]

    def drive(self, kind, message):
        wanted, shape = (
            "geometry_msgs/Twist",
            dict.fromkeys(["linear", "angular"], dict.fromkeys("xyz")),
        )
        if self.version == 2:
            header = {"frame_id": None, "stamp": dict.fromkeys(["sec", "nanosec"])}
            wanted, shape = "geometry_msgs/TwistStamped", {"header": header, "twist": shape}
        if kind == wanted and fits(message, shape):
            twist, self.fed = message.get("twist", message), time.monotonic()
            self.body.speed, self.body.turn = twist["linear"]["x"], twist["angular"]["z"]

    def publish(self):
        while self.is_running:
            self.body.await_step()
            if time.monotonic() - self.fed > WATCHDOG_S:
                self.body.speed = self.body.turn = 0
            for client, subscribed in list(self.clients.items()):
                for topic in filter(subscribed.__contains__, self.topics):
                    message = {"header": self.header(), **self.topics[topic][1]()}
                    with contextlib.suppress(ConnectionClosed):
                        client.send(json.dumps({"op": "publish", "topic": topic, "msg": message}))

    def header(self, us=None):
        seconds, us = divmod(us or self.body.readings.now_us, 10**6)
        if self.version == 1:
            return {"seq": 7, "stamp": {"secs": seconds, "nsecs": 1000 * us}, "frame_id": ""}
        return {"stamp": {"sec": seconds, "nanosec": 1000 * us}, "frame_id": ""}

    def odometry(self):
        pose = self.body.readings.odometry
        turn = {"x": 0, "y": 0, "z": math.sin(pose.yaw / 2), "w": math.cos(pose.yaw / 2)}
        pose = {"position": {"x": pose.x, "y": pose.y, "z": 0}, "orientation": turn}
        return {"pose": {"pose": pose, "covariance": [math.nan if self.version == 2 else 0] * 36}}

    def picture(self, data, **fields):
        header = self.header(self.body.readings.frame.taken_us)
        return {"header": header, "data": base64.b64encode(data).decode(), **fields}

    def image(self):
        grey = self.body.picture()
        height, width = grey.shape
        rows = np.pad(np.repeat(grey, 3, axis=1), [(0, 0), (0, 4)])
        layout = {"encoding": "bgr8", "is_bigendian": 0, "step": 3 * width + 4}
        return self.picture(rows.tobytes(), height=height, width=width, **layout)

    def compressed(self):
        return self.picture(self.body.jpeg(), format="bgr8; jpeg compressed bgr8")

    def camera_info(self):
        """For pictures of twice the size."""
        focal = 320 / math.tan(math.radians(35))
        matrices = {"k": [focal, 0, 319.5, 0, focal, 239.5, 0, 0, 1], "d": [0] * 5}
        if self.version == 1:
            matrices = {name.upper(): numbers for name, numbers in matrices.items()}
        info = {"width": 640, "height": 480, "distortion_model": "plumb_bob"}
        return {**info, **matrices, **self.calibration}

    def scan(self):
        angles = {"angle_min": math.radians(-120), "angle_increment": math.radians(1)}
        ranges = [self.body.laser_m(degree) for degree in range(-120, 121)]
        return {**angles, "range_min": 0.02, "range_max": 5.6, "ranges": ranges}

    def sonar(self):
        return {"field_of_view": 0.44, "max_range": 2.55, "range": self.body.sonar_m(0)}

    def battery(self):
        return {"percentage": self.body.readings.battery, "power_supply_status": 2, "charge": None}
