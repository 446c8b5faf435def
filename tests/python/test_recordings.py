"""Recordings: other tools read ours, we read theirs, and routes are taught from both."""

import itertools
import math

import cv2
import numpy as np
import pytest
from mcap.reader import make_reader
from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore

from harness import eventually
from rigs import LEGS, Stage
from sites import Servers

JAZZY, NOETIC = get_typestore(Stores.ROS2_JAZZY), get_typestore(Stores.ROS1_NOETIC)
PICTURES = "/camera/image/compressed"


def messages(file, topic):
    """Decoded by ROS 2's own definitions, and not by those in the file."""
    with file.open("rb") as stream:
        for schema, _, message in make_reader(stream, validate_crcs=True).iter_messages(topic):
            yield message.log_time, JAZZY.deserialize_cdr(message.data, schema.name)


def test_rosbags_and_mcap_read_a_recording(lesson):
    with AnyReader([lesson.recording]) as reader:
        for connection, _, data in reader.messages():
            reader.deserialize(data, connection.msgtype)
        kinds = {it.topic: it.msgtype for it in reader.connections}
        for kind in set(kinds.values()) - {"cicerone_msgs/msg/Input"}:
            assert reader.typestore.fielddefs[kind][1] == JAZZY.fielddefs[kind][1]
    assert {"/odom", "/cmd_vel", "/tf", "/sonar_0", "/battery_state", PICTURES} <= kinds.keys()
    track = [it.pose.pose.position for _, it in messages(lesson.recording, "/odom")]
    length_m = sum(math.hypot(b.x - a.x, b.y - a.y) for a, b in itertools.pairwise(track))
    assert length_m == pytest.approx(2.7, abs=0.1)
    assert max(it.twist.linear.x for _, it in messages(lesson.recording, "/cmd_vel")) > 0.2
    _, picture = next(messages(lesson.recording, PICTURES))
    assert cv2.imdecode(picture.data, cv2.IMREAD_GRAYSCALE).std() > 10


def as_recorded(recording, _):
    return [recording]


def as_ros_1_bag(recording, folder):
    with AnyReader([recording]) as reader:
        writer = rosbag1.Writer(folder / "drive.bag")
        writer.set_compression(writer.CompressionFormat.LZ4)
        with writer:
            for topic in ["/odom", PICTURES]:
                (source,) = reader.topics[topic].connections
                copy = writer.add_connection(topic, source.msgtype, typestore=NOETIC)
                for _, time, data in reader.messages([source]):
                    writer.write(copy, time, JAZZY.cdr_to_ros1(data, source.msgtype))
    return ["drive.bag", "--field-of-view", 70, "--camera-height", 0.3, "--camera-forward", 0.1]


def as_ros_2_bag(recording, folder):
    mcap = rosbag2.StoragePlugin.MCAP
    with (
        AnyReader([recording]) as reader,
        rosbag2.Writer(folder / "drive", version=9, storage_plugin=mcap) as writer,
    ):
        for topic in ["/odom", PICTURES, "/camera/camera_info"]:
            (source,) = reader.topics[topic].connections
            copy = writer.add_connection(topic, source.msgtype, typestore=JAZZY)
            for _, time, data in reader.messages([source]):
                writer.write(copy, time, data)
    return ["drive/drive.mcap", "--camera-height", 0.3, "--camera-forward", 0.1]


def as_folder(recording, folder):
    poses, rows = dict(messages(recording, "/odom")), ["file,x,y,yaw_deg"]
    (folder / "drive").mkdir()
    for number, (time, picture) in enumerate(messages(recording, PICTURES)):
        (folder / f"drive/{number}.png").write_bytes(picture.data.tobytes())
        at, turn = poses[time].pose.pose.position, poses[time].pose.pose.orientation
        rows.append(f"{number}.png,{at.x},{at.y},{np.degrees(2 * np.arctan2(turn.z, turn.w))}")
    (folder / "drive/odometry.csv").write_text("\n".join(rows))
    return ["drive", "--field-of-view", 70, "--camera-height", 0.3, "--camera-forward", 0.1]


def start_robot(stage, *words):
    agent = stage.start("agent", "--name", "robot", "--simulator", stage.simulator.address, *words)
    stage.await_idle("robot")
    return agent


@pytest.mark.parametrize("saved", [as_recorded, as_ros_1_bag, as_ros_2_bag, as_folder])
def test_a_route_that_is_taught_from_a_recording_is_followed(tmp_path, lesson, saved):
    with Stage(tmp_path, speed=8) as stage:
        words = saved(lesson.recording, tmp_path)
        route = stage.ask("teach", "from", *words, "--from", "lab", "--to", "bench")
        assert route["length_m"] == pytest.approx(2.7, abs=0.1)
        start_robot(stage)
        stage.assert_arrives(stage.send(), lesson.goal)


def test_a_replay_is_exact_even_after_a_kill_and_another_follower_differs(tmp_path, lesson):
    with Stage(tmp_path, speed=8) as stage:
        stage.ask("route", "import", lesson.file)
        agent = start_robot(stage, "--record", "runs")
        stage.assert_arrives(stage.send(), lesson.goal)
        agent.kill()
        (file,) = tmp_path.glob("runs/*")
        done = stage.run("replay", "run", file)
        assert (done.returncode, "is cut off" in done.stderr) == (0, True), done.stderr
        assert "commands differ" in stage.refusal("replay", "run", file, "--follower", "odometry")


def test_a_run_is_replayed_from_any_of_its_files(tmp_path, lesson):
    with Stage(tmp_path, speed=8) as stage:
        stage.ask("route", "import", lesson.file)
        agent = start_robot(stage, "--record", "runs", "--record-limit", 25)
        for _ in range(2):
            stage.assert_arrives(stage.send(), lesson.goal)
            for metres, degrees in reversed(LEGS):
                stage.ask("robot", "step", "robot", "--forward", -metres, "--turn", -degrees)
        stage.assert_arrives(stage.send(), lesson.goal)
        agent.stop()
        files = sorted(tmp_path.glob("runs/*"))
        assert len(files) > 2
        for first in range(len(files)):
            assert stage.ask("replay", "run", *reversed(files[first:]))["differing"] == 0
        assert "commands differ" in stage.refusal(
            "replay", "run", *files[1:], "--follower", "odometry"
        )
        gap = stage.run("replay", "run", files[0], *files[2:])
        assert (gap.returncode, "inputs are missing" in gap.stderr) == (0, True), gap.stderr


def test_recordings_keep_to_their_limit_and_spare_other_files(tmp_path):
    (tmp_path / "runs").mkdir()
    (tmp_path / "runs/mine.mcap").write_bytes(b"not the agent's")
    with Stage(tmp_path, speed=20) as stage:
        agent = start_robot(stage, "--record", "runs", "--record-limit", 10)
        eventually("many files", lambda: any(tmp_path.glob("runs/*-002?.mcap")))
        agent.stop()
        files = sorted(tmp_path.glob("runs/run-*"))
        assert 5e6 < sum(file.stat().st_size for file in files) <= 10e6
        replayed = stage.ask("replay", "run", *files)
        assert replayed["steps"] > 10 * replayed["skipped"] > 0
    assert (tmp_path / "runs/mine.mcap").exists()


@pytest.mark.parametrize(
    ("name", "lack"),
    [
        ("aruco_images.bag", "odometry"),
        ("intersection.bag", "pictures"),
        ("nav2_turtlebot.mcap", "pictures"),
    ],
)
def test_public_bags_read_as_rosbags_reads_them(tmp_path, public_data, name, lack):
    file = public_data / "bags" / name
    with AnyReader([file]) as reader:
        counts = {topic: about.msgcount for topic, about in reader.topics.items() if about.msgcount}
    with Servers(tmp_path) as site:
        topics = site.ask("replay", "topics", file)
        assert {it["topic"]: it["messages"] for it in topics} == counts
        assert any(it["first"] for it in topics)
        assert f"no topic with {lack}" in site.refusal(
            "teach", "from", file, "--from", "a", "--to", "b"
        )
