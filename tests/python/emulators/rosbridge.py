"""A ROS robot behind rosbridge. Like the real server, it drops what is wrong without a word."""

import base64
import collections
import contextlib
import json
import math
import struct
import threading
import time

import numpy as np
from websockets.exceptions import ConnectionClosed
from websockets.sync.server import serve

# How CBOR starts an array of little-endian 32-bit floats.
FLOATS = b"\xd8\x55"


def cbor(value: object) -> bytes:
    """As much of CBOR as ranges need."""

    def head(kind: int, number: int) -> bytes:
        return struct.pack(">BQ", kind << 5 | 27, number)

    match value:
        case dict():
            return head(5, len(value)) + b"".join(cbor(k) + cbor(v) for k, v in value.items())
        case list():
            return FLOATS + head(2, 4 * len(value)) + struct.pack(f"<{len(value)}f", *value)
        case str():
            return head(3, len(value)) + value.encode()
        case int():
            return head(0, value)
    return struct.pack(">Bd", 0xFB, value)


def with_nulls(message: dict) -> dict:
    """JSON has null for NaN and both infinities."""

    def mend(value: object) -> object:
        if isinstance(value, list):
            return [mend(it) for it in value]
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return {name: mend(value) for name, value in message.items()}


def fits(message, shape):
    """Whether a message has no field that its type lacks."""
    if not isinstance(message, dict):
        return shape is None
    return all(name in shape and fits(value, shape[name]) for name, value in message.items())


class Rosbridge:
    """ROS 1 with Twist and raw pictures, or ROS 2 with TwistStamped and compressed ones."""

    def __init__(self, body, version):
        self.body, self.version, self.fed, self.clients = body, version, 0, {}
        self.laser_yaw_deg, self.laser_is_upside_down = 0, False
        # Changes to the calibration, which is otherwise that of a perfect lens, 70° wide.
        self.calibration = {}
        self.watchdog_s, self.has_rosapi, self.has_cbor = 0.5, True, True
        # How long some topics wait on the robot, and how wrong its clock is.
        self.delays_s, self.clock_offset_s = {}, 0
        self.waiting = collections.defaultdict(collections.deque)
        # Each takes a request, and gives the values of its answer, or None if it never answers.
        self.services = {"/rosapi/topics": self.list_topics}
        # The frame of the topics that start so, each publisher's latched links, and slow topics.
        self.frames, self.static_links, self.periods_s = {}, [], {}
        self.due, self.requests = {}, []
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
        advertised, subscribed = {}, self.clients.setdefault(client, {})
        with contextlib.suppress(ConnectionClosed):
            for request in map(json.loads, client):
                op, topic, kind = request["op"], request.get("topic"), request.get("type", "")
                kind = kind.replace("/msg/", "/") if self.version == 2 else kind
                self.requests.append((op, topic))
                if op == "subscribe" and (topic, kind) == ("/tf_static", "tf2_msgs/TFMessage"):
                    for links in self.static_links:
                        latched = {"op": "publish", "topic": topic, "msg": {"transforms": links}}
                        client.send(json.dumps(latched))
                elif op == "subscribe" and self.topics.get(topic, [None])[0] == kind:
                    subscribed[topic] = request.get("compression")
                elif op == "unsubscribe":
                    subscribed.pop(topic, None)
                elif op == "advertise":
                    advertised[topic] = kind
                elif op == "publish" and topic == "/cmd_vel":
                    self.drive(advertised.get(topic), request["msg"])
                elif op == "call_service" and (response := self.respond(request)):
                    client.send(json.dumps(response))
                else:
                    self.obey(client, request)
        del self.clients[client]

    def obey(self, client, request):
        """Takes the requests that only some robots have an answer to."""

    def list_topics(self, _):
        kinds = {topic: kind for topic, (kind, _) in self.topics.items()}
        kinds["/cmd_vel"] = "geometry_msgs/Twist" + "Stamped" * (self.version == 2)
        kinds |= {"/tf_static": "tf2_msgs/TFMessage"} if self.static_links else {}
        types = [it.replace("/", "/msg/") if self.version == 2 else it for it in kinds.values()]
        return {"topics": list(kinds), "types": types}

    def respond(self, call: dict) -> dict | None:
        response = {"op": "service_response", "id": call["id"]}
        if service := self.services.get(call["service"]):
            values = service(call["args"])
            return None if values is None else {**response, "values": values, "result": True}
        exists = self.has_rosapi and call["service"] == "/rosapi/get_time"
        values = {"time": self.header()["stamp"]} if exists else "Service does not exist"
        return {**response, "values": values, "result": exists}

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
            if time.monotonic() - self.fed > self.watchdog_s:
                self.body.speed = self.body.turn = 0
            for topic, (_, make) in self.topics.items():
                is_wanted = any(topic in subscribed for subscribed in list(self.clients.values()))
                if self.is_due(topic) and is_wanted:
                    message = {"header": self.header(), **make()}
                    frames = [
                        frame for start, frame in self.frames.items() if topic.startswith(start)
                    ]
                    message["header"]["frame_id"] = "".join(frames)
                    self.waiting[topic].append(
                        (time.monotonic() + self.delays_s.get(topic, 0), message)
                    )
                while self.waiting[topic] and self.waiting[topic][0][0] <= time.monotonic():
                    self.send(topic, self.waiting[topic].popleft()[1])

    def is_due(self, topic):
        if is_due := time.monotonic() >= self.due.get(topic, 0):
            self.due[topic] = time.monotonic() + self.periods_s.get(topic, 0)
        return is_due

    def send(self, topic: str, message: dict) -> None:
        envelope = {"op": "publish", "topic": topic}
        for client, subscribed in list(self.clients.items()):
            with contextlib.suppress(ConnectionClosed, KeyError):
                if subscribed[topic] == "cbor" and self.has_cbor:
                    client.send(cbor({**envelope, "msg": message}))
                else:
                    client.send(json.dumps({**envelope, "msg": with_nulls(message)}))

    def header(self, age_us=0):
        seconds, us = divmod(round(1e6 * (time.time() + self.clock_offset_s)) - age_us, 10**6)
        if self.version == 1:
            return {"seq": 7, "stamp": {"secs": seconds, "nsecs": 1000 * us}, "frame_id": ""}
        return {"stamp": {"sec": seconds, "nanosec": 1000 * us}, "frame_id": ""}

    def odometry(self):
        pose = self.body.readings.odometry
        turn = {"x": 0, "y": 0, "z": math.sin(pose.yaw / 2), "w": math.cos(pose.yaw / 2)}
        pose = {"position": {"x": pose.x, "y": pose.y, "z": 0}, "orientation": turn}
        return {"pose": {"pose": pose, "covariance": [math.nan if self.version == 2 else 0] * 36}}

    def picture(self, data, **fields):
        readings = self.body.readings
        header = self.header(readings.now_us - readings.frame.taken_us)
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
        side = -1 if self.laser_is_upside_down else 1
        bearings = [self.laser_yaw_deg + side * degree for degree in range(-120, 121)]
        ranges = [self.body.laser_m(bearing) or math.inf for bearing in bearings]
        return {**angles, "range_min": 0.02, "range_max": 5.6, "ranges": ranges}

    def sonar(self):
        return {"field_of_view": 0.44, "max_range": 2.55, "range": self.sonar_m()}

    def sonar_m(self) -> float:
        return math.inf if (metres := self.body.sonar_m(0)) is None else metres

    def battery(self):
        return {"percentage": self.body.readings.battery, "power_supply_status": 2, "charge": None}
