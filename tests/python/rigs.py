"""Each example robot, built from emulators on a simulated body, with a site to work in."""

import math
import tomllib

import tomli_w

from emulators import bases, lasers
from emulators.body import Body
from emulators.cameras import Axis, Webcam
from emulators.lines import Serial
from emulators.rosbridge import Rosbridge
from emulators.turtlebot import TurtleBot4
from harness import ROOT, eventually
from sites import Servers

SERIAL_DEVICES = {
    "pioneer": bases.Pioneer,
    "x80": bases.X80,
    "create2": bases.Create2,
    "arduino": bases.Arduino,
    "srv1": bases.Srv1,
    "hokuyo": lasers.Hokuyo,
    "rplidar": lasers.Rplidar,
    "ld06": lasers.Ld06,
}
# Metres forward and degrees to the left, for each leg of the route from the lab to the bench.
LEGS = [(1.2, 0), (1.0, -50), (0.5, 0)]


def example(name):
    return tomllib.loads((ROOT / f"examples/robots/{name}.toml").read_text())


class Stage(Servers):
    """The office, in which "robot" has the build of an example and starts a little astray."""

    def __init__(self, folder, build=None, speed=1, astray=True):
        super().__init__(folder)
        robot = {"name": "robot", "place": "lab", "build": build or {}}
        robot |= {"start_error_m": 0.1, "start_error_deg": 5} if astray else {}
        scenario = {"teach": [["lab", "office"]], "missions": [{"go": "office"}]}
        scenario["teacher"] = {"camera_height_m": 0.3}
        (self.folder / "scenario.toml").write_text(tomli_w.dumps({**scenario, "robots": [robot]}))
        self.simulator = self.start("sim", "serve", "scenario.toml", "--speed", speed)
        # Where the robot has truly come to rest, each time.
        self.rests = self.simulator.collect_lines()

    def teach(self, name):
        """Returns where the route truly ends."""
        self.ask("teach", "start", name, "--no-look-round")
        for metres, degrees in LEGS:
            rests = len(self.rests)
            self.ask("robot", "step", name, "--forward", metres, "--turn", degrees)
        self.ask("teach", "save", name, "--from", "lab", "--to", "bench")
        eventually("the teacher to rest", lambda: len(self.rests) > rests)
        return self.rests[-1]

    def send(self, name="robot"):
        self.ask("robot", "put", name, "lab")
        self.ask("robot", "let-go", name)
        return self.ask("mission", "go", "bench")

    def assert_arrives(self, mission, goal, within_m=0.15):
        ended = self.coordinator.ended(mission)
        assert ended["state"] == "MISSION_STATE_SUCCEEDED", ended

        def miss_m():
            return math.dist(*[(it["x"], it["y"]) for it in (self.rests[-1], goal)])

        # The last rest is told after the mission ends, and a pause on the way counts as one too.
        eventually(
            f"the robot to rest within {within_m} m of its goal", lambda: miss_m() < within_m
        )
        print(f"it ended {miss_m():.3f} m from where its teacher did")
        assert self.rests[-1]["contacts"] == 0


class Rig(Stage):
    """`config` is an example's, and is pointed at `devices`, which are named as its tables are."""

    def __init__(self, folder, config, ros=2, **stage):
        self.config, camera, radius_m = config, config["camera"], config["body"]["radius_m"]
        build = {"field_of_view_deg": camera["field_of_view_deg"]}
        build |= {"camera_height_m": camera["height_m"], "camera_width_px": 320}
        super().__init__(folder, {**build, "radius_m": radius_m, "laser": True}, **stage)
        # The simulator has the camera halfway to the rim, and the laser in the middle.
        camera["mount"] = {"forward_m": radius_m / 2}
        config.get("hokuyo", {}).pop("mount", None)
        config["name"], self.agent_env = "robot", {}
        self.body = Body(self.simulator.address, self.secret("simulator.token"), "robot")
        fitted = {name: self.fit(name, table, ros) for name, table in config.items()}
        self.devices = {name: device for name, device in fitted.items() if device}

    def __exit__(self, *_):
        super().__exit__()
        for part in [*self.devices.values(), self.body]:
            part.close()

    def fit(self, name, table, ros):
        device = None
        if name in SERIAL_DEVICES:
            device = Serial(SERIAL_DEVICES[name](self.body), self.folder / name)
            table["port"] = device.port
        elif name in ("axis", "mjpeg"):
            device = Axis(self.body, table.get("password"))
            table["url"] = device.url + "/video.mjpg" * (name == "mjpeg")
        elif name == "camera_program":
            device = Axis(self.body)
            source = ["-f", "mpjpeg", "-i", f"{device.url}/video.mjpg"]
            at = table["program"].index("-rtsp_transport")
            table["program"][at : at + 4] = source
        elif name == "v4l2":
            device = Webcam(self.body, self.folder / name, table.get("format", "mjpeg"))
            table["device"] = str(device.path)
            self.agent_env = device.env
        elif name == "rosbridge":
            height_m = self.config["camera"]["height_m"]
            device = (
                TurtleBot4(self.body, height_m)
                if ros == "turtlebot4"
                else Rosbridge(self.body, ros)
            )
            table["url"] = device.url
        return device

    def write_config(self):
        (self.folder / "robot.toml").write_text(tomli_w.dumps(self.config))
        return ["--config", "robot.toml"]

    def start_agent(self, *words):
        self.agent = self.start("agent", *self.write_config(), *words, env=self.agent_env)
        self.await_idle("robot")

    def check(self, *words, **options):
        words = ["agent", "check", *self.write_config(), *words]
        return self.run(*words, **options, **self.agent_env)

    def is_moving(self):
        return abs(self.body.speed) + abs(self.body.turn) > 0

    def await_cruising(self):
        eventually("the robot to be under way", lambda: self.body.speed > 0.15)
