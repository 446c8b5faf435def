"""Cameras with a calibration: from a file, a topic, a recording, or the robot's own motion."""

import math

import cv2
import numpy as np
import pytest
from playwright.sync_api import expect

from harness import eventually
from rigs import Rig, Stage, example
from test_guidance import ROOM, Room
from test_recordings import as_folder, as_ros_2_bag, messages, start_robot

WEBCAM = {"field_of_view_deg": 90, "camera_distortion": 0.1, "camera_pitch_deg": 10}


def write_calibration(file, size=(640, 480), mount="{pitch_rad: 0.1745}"):
    """OpenCV's plumb bob, fitted to the simulator's division model for WEBCAM."""
    shown = np.linspace(0.05, 1.25, 50)
    slopes = shown * 0.9 / (1 - 0.1 * shown**2)
    powers = np.stack([slopes**3, slopes**5, slopes**7], axis=1)
    k1, k2, k3 = np.linalg.lstsq(powers, shown * 0.9 - slopes)[0]
    (width, height), focal = size, size[0] / 2 / 0.9
    matrix = [[focal, 0, (width - 1) / 2], [0, focal, (height - 1) / 2], [0, 0, 1]]
    storage = cv2.FileStorage(str(file), cv2.FILE_STORAGE_WRITE)
    storage.write("image_width", width)
    storage.write("image_height", height)
    storage.write("camera_matrix", np.array(matrix))
    storage.write("distortion_coefficients", np.array([[k1, k2, 0, 0, k3]]))
    storage.release()
    file.write_text(f"{file.read_text()}mount: {mount}\n")
    return [k1, k2, 0, 0, k3]


def test_a_tilted_webcam_follows_a_route_and_is_recorded_whole(tmp_path, lesson):
    distortion = write_calibration(tmp_path / "webcam.yaml")
    with Stage(tmp_path, WEBCAM, speed=8) as stage:
        stage.ask("route", "import", lesson.file)
        agent = start_robot(stage, "--camera-info", "webcam.yaml", "--record", "runs")
        stage.assert_arrives(stage.send(), lesson.goal)
        agent.stop()
        (file,) = tmp_path.glob("runs/*")
        assert stage.run("replay", "run", file).returncode == 0
    _, info = next(messages(file, "/camera/camera_info"))
    assert (info.distortion_model, list(info.d)) == ("plumb_bob", pytest.approx(distortion))
    assert info.k[0] == pytest.approx(info.width / 2 / 0.9)
    _, frames = next(messages(file, "/tf"))
    (turn,) = [it.transform.rotation for it in frames.transforms if it.child_frame_id == "camera"]
    assert 2 * math.atan2(turn.y, turn.w) == pytest.approx(0.1745)


def test_pictures_of_another_shape_than_the_calibration_are_refused_by_name(tmp_path):
    write_calibration(tmp_path / "wide.yaml", (1280, 720))
    with Stage(tmp_path, speed=8) as stage:
        start_robot(stage, "--camera-info", "wide.yaml")
        (alert,) = eventually("an alert", lambda: stage.ask("alert", "list"))
        assert all(
            part in alert["message"] for part in ["wide.yaml", "1280\u00d7720", "192\u00d7144"]
        )


def test_a_check_takes_the_lens_from_a_topic_or_a_file_and_refuses_what_does_not_fit(tmp_path):
    with Rig(tmp_path, example("ros")) as rig:
        del rig.config["camera"]["field_of_view_deg"]
        assert "70.0° wide by /camera/camera_info" in rig.check().stdout
        rig.devices["rosbridge"].calibration = {"distortion_model": "double_sphere"}
        done = rig.check()
        assert (done.returncode, '"double_sphere" is unknown' in done.stdout) == (1, True)

        write_calibration(tmp_path / "webcam.yaml")
        write_calibration(tmp_path / "wide.yaml", (1280, 720))
        del rig.config["rosbridge"]["camera"]["info"]
        rig.config["camera"]["info"] = "wide.yaml"
        done = rig.check()
        assert (done.returncode, "wide.yaml" in done.stderr) == (1, True)
        assert "1280\u00d7720, which is not the shape of the camera's 320\u00d7240" in done.stdout
        done = rig.check("--camera-info", "webcam.yaml")
        assert (done.returncode, "wide by webcam.yaml" in done.stdout) == (0, True)


def test_a_drive_is_taught_with_its_own_calibration_unless_that_does_not_fit(tmp_path, lesson):
    places = ["--from", "a", "--to", "b", "--replace"]
    as_folder(lesson.recording, tmp_path)
    bag = as_ros_2_bag(lesson.recording, tmp_path / "bag")[0]
    write_calibration(tmp_path / "webcam.yaml", mount="{height_m: 0.3}")
    write_calibration(tmp_path / "drive/camera.yaml", (1280, 720), "{height_m: 0.3}")
    with Stage(tmp_path) as site:
        for drive in [["drive"], [f"bag/{bag}", "--camera-info", "drive/camera.yaml"]]:
            refusal = site.refusal("teach", "from", *drive, *places)
            assert all(part in refusal for part in ["camera.yaml", "1280\u00d7720", "192\u00d7144"])
        for flag, value in [("--camera-info", "webcam.yaml"), ("--field-of-view", 70)]:
            done = site.run("teach", "from", "drive", flag, value, *places)
            assert (done.returncode, "not calibrated" in done.stderr) == (0, value == 70)


def test_teaching_warns_until_the_camera_is_calibrated_in_the_dashboard(tmp_path, open_tab):
    with Stage(tmp_path, speed=8) as stage:
        agent = start_robot(stage)
        eventually("its camera", lambda: stage.ask("robot", "list")[0]["camera"] == "uncalibrated")
        assert "is not calibrated" in stage.run("teach", "start", "robot", "--no-look-round").stderr
        stage.ask("teach", "discard", "robot")

        tab = open_tab(f"{stage.coordinator.url}/#token={stage.coordinator.token}")
        tab.follow("Teach")
        tab.page.locator(".tile", has_text="robot").click()
        tab.see("This camera is not calibrated")
        tab.shoot("uncalibrated")
        tab.press("Calibrate", "Calibrate now")
        tab.see("landmarks fit this")
        tab.shoot("calibrated")
        tab.press("Close")
        expect(tab.page.get_by_text("This camera is not calibrated")).to_have_count(0)
        tab.page.close()
        assert "calibrated" not in stage.run("teach", "start", "robot", "--no-look-round").stderr

        def camera(*flags):
            again = start_robot(stage, *flags)
            answer = stage.coordinator.call("Robots/OrderRobot", robot="robot", order={"stop": {}})
            stage.ask("robot", "release", "robot")
            again.stop()
            return round(
                math.degrees(answer["camera"]["field_of_view_rad"]), -1
            ), "calibration" in answer

        agent.stop()
        write_calibration(tmp_path / "webcam.yaml")
        assert [camera("--camera-info", "webcam.yaml"), camera()] == [(90, False), (70, True)]


def room_with_a_webcam(folder, world, robots, *words):
    """Every robot has WEBCAM, and its calibration."""
    write_calibration(folder / "webcam.yaml")
    builds = {name: WEBCAM | build for name, build in robots.items()}
    return Room(folder, world, builds, "--camera-info", "webcam.yaml", *words)


def test_a_tilted_webcam_goes_back_to_what_it_has_photographed(tmp_path):
    world = ROOM | {"posters": [{"at": [7, 3], "facing_deg": 180, "width_m": 1.2}]}
    world["places"] = [{"name": "robot", "at": [6, 3]}]
    with room_with_a_webcam(tmp_path, world, {"robot": {"camera_width_px": 384}}) as room:
        room.ask("photo", "add", "stand", "--robot", "robot")
        room.ask("robot", "step", "robot", "--forward", -1.5)
        room.ask("robot", "step", "robot", "--turn", 100)
        room.ask("robot", "let-go", "robot")
        room.ask("mission", "photo", "stand", "--wait")
        # The simulator tells where a robot is only once it has come to rest.
        for _ in range(2):
            room.ask("robot", "step", "robot", "--turn", 20)
        assert math.dist(room.last_rest("robot"), (6, 3)) < 0.2


def test_a_tilted_webcam_follows_tape(tmp_path):
    crossings = {"hall": (2, 2), "desk": (5, 2), "door": (5, 4.5)}
    places = [
        {"name": name, "at": at, "square": n} for n, (name, at) in enumerate(crossings.items(), 1)
    ]
    world = ROOM | {"places": [*places, {"name": "robot", "at": [3, 1.2], "facing_deg": 100}]}
    world["tapes"] = [["hall", "desk"], ["desk", "door"]]
    robots = {"robot": {"camera_width_px": 384, "camera_height_m": 0.25}}
    with room_with_a_webcam(tmp_path, world, robots, "--capability", "tape") as room:
        for place in places:
            at = "{},{}".format(*place["at"])
            room.ask("place", "set", place["name"], "--at", at, "--square", place["square"])
        for ends in world["tapes"]:
            room.ask("route", "draw", *ends, "--tape")
        room.ask("mission", "go", "door", "--wait")
        assert math.dist(room.last_rest("robot"), crossings["door"]) < 0.1
        room.assert_replays("robot")


def test_a_tilted_webcam_follows_a_marker(tmp_path):
    world = {"rooms": [{"from": [0, 0], "to": [10, 6]}]}
    world["places"] = [{"name": "leader", "at": [3.5, 3]}, {"name": "pupil", "at": [2, 3]}]
    robots = {"leader": {"marker": "red"}, "pupil": {"colour": True, "camera_width_px": 384}}
    with room_with_a_webcam(tmp_path, world, robots) as room:
        room.ask("mission", "follow", "leader", "--robot", "pupil")
        eventually("the search", lambda: room.robot("pupil")["behaviour"])
        room.ask("robot", "step", "leader", "--forward", 4)
        room.ask("robot", "step", "leader", "--turn", 360)
        room.ask("mission", "cancel", 1)
        room.await_idle("pupil")
        assert math.dist(room.last_rest("pupil"), (7.5 - 1.2, 3)) < 0.2
