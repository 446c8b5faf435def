"""Other people's clients work against the emulators, so those share no misreading with a driver."""

import itertools
import queue

import pycreate2
import pytest
import roslibpy
import rplidar
import serial

from emulators.bases import crc8_maxim
from harness import HANG_S, eventually
from rigs import Rig, example


@pytest.fixture
def create(tmp_path):
    with Rig(tmp_path, example("create2"), astray=False) as rig:
        rig.devices["create2"].damage = rig.devices["rplidar"].damage = 0
        yield rig


def test_pycreate2_drives_and_reads_the_encoders(create):
    robot = pycreate2.Create2(create.devices["create2"].port)
    robot.sleep_timer = 0.02
    robot.start()
    robot.safe()
    before = robot.get_sensors()
    assert (before.voltage, before.battery_capacity, before.open_interface_mode) == (
        15_000,
        2600,
        2,
    )
    robot.drive_direct(200, 0)
    eventually("a turn to the left", lambda: create.body.readings.odometry.yaw > 0.3)
    robot.drive_stop()
    after = robot.get_sensors()
    assert 100 < (after.encoder_counts_right - before.encoder_counts_right) % 65_536 < 2000
    assert abs(after.encoder_counts_left - before.encoder_counts_left) < 20

    # The specification's example of Drive, which Cicerone itself does not send.
    robot.SCI.ser.write(bytes.fromhex("89 FF 38 01 F4"))
    eventually("an arc", lambda: (create.body.speed, create.body.turn) == (-0.2, -0.4))
    del robot


def test_rplidar_sees_the_bench_on_the_left(create, monkeypatch):
    # A pseudo-terminal has no DTR.
    monkeypatch.setattr(serial.Serial, "setDTR", lambda *_: None)
    laser = rplidar.RPLidar(create.devices["rplidar"].port, timeout=HANG_S)
    assert (laser.get_info()["firmware"], laser.get_health()) == ((1, 24), ("Good", 0))
    scan = next(itertools.islice(laser.iter_scans(), 1, None))
    _, _, left_mm = min(scan, key=lambda node: abs(node[1] - 270))
    assert left_mm == pytest.approx(2000, abs=50)
    laser.stop()
    laser.disconnect()


def test_roslibpy_drives_and_hears_odometry(tmp_path):
    with Rig(tmp_path, example("ros"), ros=1) as rig:
        client, heard = (
            roslibpy.Ros("127.0.0.1", rig.devices["rosbridge"].port),
            queue.SimpleQueue(),
        )
        client.run()
        roslibpy.Topic(client, "/odom", "nav_msgs/Odometry").subscribe(heard.put)
        wheels = roslibpy.Topic(client, "/cmd_vel", "geometry_msgs/Twist")

        def has_driven():
            wheels.publish(roslibpy.Message({"linear": {"x": 0.3}, "angular": {"z": 0}}))
            return heard.get(timeout=HANG_S)["pose"]["pose"]["position"]["x"] > 0.2

        eventually("odometry to count the drive", has_driven)
        client.terminate()
        eventually("the base's own time-out", lambda: not rig.is_moving())


def test_the_x80s_checksum_has_its_published_check_value():
    assert crc8_maxim(b"123456789") == 0xA1
