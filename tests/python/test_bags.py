"""Bags as recorders leave them, and with the faults that real robots have."""

import math
import re
import shutil
import sqlite3

import cv2
import numpy as np
import pytest

import drives
from drives import END, EPOCH_NS, Drive, write
from sites import Processes, Servers
from test_limits import CAPPED
from test_terminal import Terminal

FORMS = [
    ("mcap", None),
    ("mcap", "FILE"),
    ("mcap", "MESSAGE"),
    ("mcap", "STORAGE"),
    ("sqlite3", None),
    ("sqlite3", "FILE"),
    ("sqlite3", "MESSAGE"),
    ("ros1", None),
    ("ros1", "BZ2"),
    ("ros1", "LZ4"),
]
CAMERA = Drive(topics=("/odom", "/tf", "/image"), seconds=7)
LENS = ["--field-of-view", 70, "--camera-height", 0.4]


@pytest.fixture
def here(tmp_path):
    return Processes(tmp_path)


def build(here, *words, **options):
    """The track, and the warnings."""
    done = here.run("map", "build", *words, "--out", "out", **options)
    assert done.returncode == 0, done.stderr
    return np.loadtxt(here.folder / "out.tum"), done.stderr


def worst_m(track):
    truth = [drives.pose_at(seconds - EPOCH_NS / 1e9)[:2] for seconds in track[:, 0]]
    return np.linalg.norm(track[:, 1:3] - truth, axis=1).max()


def built(here, drive, *words):
    track, warnings = build(here, write(here.folder / "drive", drive.messages()), *words)
    assert worst_m(track) < 0.08, warnings
    return warnings


@pytest.fixture(scope="module")
def sound():
    return list(Drive().messages())


@pytest.fixture(scope="module")
def sound_track(sound, tmp_path_factory):
    here = Processes(tmp_path_factory.mktemp("sound"))
    track, warnings = build(here, write(here.folder / "drive", sound))
    assert (len(track), warnings) == (76, "")
    assert worst_m(track) < 0.05
    return track


@pytest.mark.parametrize(("storage", "compression"), FORMS)
def test_each_storage_and_compression_gives_the_same_track_under_any_name(
    here, sound, sound_track, storage, compression
):
    bag = write(here.folder / "drive", sound, storage, compression)
    (file,) = [bag] if bag.is_file() else bag.glob("drive*")
    ways = [[bag], [shutil.copy(file, here.folder / "notes.txt")]]
    if bag.is_dir():
        ways += [[bag / "metadata.yaml"], list(bag.iterdir())]
    for words in ways:
        track, warnings = build(here, *words)
        assert (track == sound_track).all() and not warnings, (words, warnings)


@pytest.mark.parametrize(
    ("storage", "ending"), [("mcap", "mcap"), ("sqlite3", "db3"), ("ros1", "bag")]
)
def test_many_parts_in_any_order_give_the_same_track(here, sound, sound_track, storage, ending):
    folder, names = here.folder / "drive", [f"drive_{part}.{ending}" for part in range(12)]
    folder.mkdir()
    for name, part in zip(names, np.array_split(np.arange(len(sound)), 12), strict=True):
        bag = write(here.folder / name, [sound[at] for at in part], storage)
        (bag if bag.is_file() else next(bag.glob(f"*.{ending}"))).rename(folder / name)
    assert (build(here, *sorted(folder.iterdir()))[0] == sound_track).all()
    assert (build(here, folder)[0] == sound_track).all()

    listed = "".join(f"  - drive/{name}\n" for name in names)
    (folder / "metadata.yaml").write_text(
        f"rosbag2_bagfile_information:\n  relative_file_paths:\n{listed}"
    )
    (folder / names[-1]).unlink()
    track, warnings = build(here, folder)
    assert f"{names[-1]}, which metadata.yaml lists, is missing" in warnings
    assert 60 < len(track) < len(sound_track)


def test_a_database_whose_recorder_was_killed_has_its_last_rows_in_a_log(here, sound, sound_track):
    (file,) = write(here.folder / "drive", sound, "sqlite3").glob("*.db3")
    with sqlite3.connect(file, isolation_level=None) as database:
        rows = database.execute("SELECT * FROM messages WHERE id > 100").fetchall()
        database.executescript(
            "DELETE FROM messages WHERE id > 100; "
            "PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 0; BEGIN"
        )
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        database.execute("COMMIT")
        shutil.copytree(
            file.parent, here.folder / "killed", ignore=shutil.ignore_patterns("*.yaml")
        )
    assert (build(here, "killed")[0] == sound_track).all()


BRACKET = [
    ("base_link", "base_footprint", 0, 0, -0.1),
    ("base_link", "bracket", 0.1, 0, 0.2, 0, math.pi / 2),
    ("laser", "bracket", -0.1, 0, 0, 0, math.pi / 2),
]


@pytest.mark.parametrize(
    "drive",
    [
        Drive(topics=("/tf", "/scan")),
        Drive(links=BRACKET, child_frame="base_footprint"),
        Drive(laser_yaw=math.pi, child_frame=""),
        Drive(laser_yaw=1.5, is_upside_down=True, topics=("/odom", "/scan")),
    ],
    ids=["odometry in tf", "up and down", "no child", "upside down"],
)
def test_the_transforms_place_the_laser(here, drive):
    assert built(here, drive) == ""


@pytest.mark.parametrize("topics", [("/odom", "/tf", "/scan"), ("/tf", "/scan")])
def test_each_of_two_robots_in_one_bag_has_its_own_mount_and_odometry(here, topics):
    robots = [Drive("/r1", reset_s=0), Drive("/r10", laser_yaw=2, topics=topics)]
    write(
        here.folder / "both",
        sorted((it for robot in robots for it in robot.messages()), key=lambda it: it[0]),
    )
    assert "/r1/scan, /r10/scan" in here.refusal("map", "build", "both", "--out", "out")
    track, warnings = build(here, "both", "--scan-topic", "/r10/scan")
    assert worst_m(track) < 0.05 and not warnings, warnings


@pytest.mark.parametrize(
    "links", [[], [("base_link", "laser", 0.2, 0, 0.2)]], ids=["none", "wrong"]
)
@pytest.mark.parametrize(
    ("yaw", "is_upside_down", "word"), [(math.pi, True, "mirrored"), (1.57, False, "turned")]
)
def test_a_laser_that_contradicts_odometry_is_put_right_as_the_flag_would(
    here, links, yaw, is_upside_down, word
):
    warnings = built(here, Drive(laser_yaw=yaw, is_upside_down=is_upside_down, links=links))
    mount = re.search(f"scans are {word} .* --laser-mount ([^;\\s]+)", warnings)[1]
    track, warnings = build(here, "drive", "--laser-mount", mount)
    assert worst_m(track) < 0.08 and not warnings


def test_scans_that_no_mount_explains_are_refused(here, sound):
    late = [
        (seconds, topic, Drive().scan(seconds + 4.5) if topic == "/scan" else it)
        for seconds, topic, it in sound
    ]
    for seconds, topic, it in late:
        if topic == "/scan":
            it.header = drives.header(seconds, "laser")
    bag = write(here.folder / "drive", late)
    assert "scans contradict its odometry" in here.refusal("map", "build", bag, "--out", "out")


def test_an_odometry_reset_is_bridged_and_named(here):
    assert re.search(
        r"odometry jumps by 4\.\d m and 180° after 5\.0 s", built(here, Drive(reset_s=5))
    )


def test_scans_that_are_stamped_by_another_clock_are_dated_by_their_recording(here):
    messages = list(Drive().messages())
    for _, topic, it in messages:
        if topic == "/scan":
            it.header.stamp.sec -= 3600
    track, warnings = build(here, write(here.folder / "drive", messages))
    assert "another clock" in warnings and worst_m(track) < 0.05


def wall_cells(here):
    return (cv2.imread(here.folder / "out.pgm", cv2.IMREAD_GRAYSCALE) == 0).sum()


@pytest.mark.parametrize("is_reversed", [False, True])
def test_a_sweep_is_corrected_for_the_robots_motion_in_whichever_order_it_was_measured(
    here, is_reversed
):
    messages = list(Drive(sweep_s=0.19, is_reversed=is_reversed).messages())
    track, warnings = build(here, write(here.folder / "drive", messages))
    assert ("last to first" in warnings) == is_reversed and worst_m(track) < 0.03
    sharp = wall_cells(here)
    for _, topic, it in messages:
        if topic == "/scan":
            it.time_increment = 0
    assert worst_m(build(here, write(here.folder / "untimed", messages))[0]) > 0.05
    assert wall_cells(here) > 1.1 * sharp


def test_bad_messages_are_skipped_and_counted(here, sound):
    cut = [
        (seconds, topic, b"\0\1\0\0short" if seconds in (2, 3, 4) else it)
        for seconds, topic, it in sound
    ]
    track, warnings = build(here, write(here.folder / "drive", cut))
    assert "3 messages on /scan are damaged" in warnings and "3 messages on /odom" in warnings
    assert len(track) == 73 and math.dist(track[-1, 1:3], END) < 0.05


@pytest.mark.parametrize("code", [32.767, 8.191, 81.83])
def test_a_logs_code_for_no_echo_is_found(here, code):
    def floor_m2(code):
        lines = []
        for seconds in np.arange(0, drives.SECONDS, 0.2):
            x, y, yaw = drives.pose_at(seconds)
            ranges = drives.ranges_m(np.array([[x, y]]), yaw + np.radians(np.arange(-90, 91)))
            ranges[60:70] = code
            pose = f"{x} {y} {yaw}"
            lines.append(
                f"FLASER 181 {' '.join(f'{it:.3f}' for it in ranges)} "
                f"{pose} {pose} {seconds} host 0\n"
            )
        (here.folder / "drive.clf").write_text("".join(lines))
        build(here, "drive.clf")
        return (cv2.imread(here.folder / "out.pgm", cv2.IMREAD_GRAYSCALE) == 254).sum() * 0.05**2

    assert floor_m2(code) == floor_m2(0) < 36


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Servers(tmp_path_factory.mktemp("site")) as site:
        yield site


def teach(site, bag, *words):
    """The route's length, and the warnings."""
    ends = ["--from", f"{bag.parent.name}-a", "--to", f"{bag.parent.name}-b"]
    done = site.run("teach", "from", bag, *ends, *words, "--json")
    assert done.returncode == 0, done.stderr
    return float(re.search(r'"length_m": ?([\d.]+)', done.stdout)[1]), done.stderr


def test_a_route_is_taught_through_a_reset_and_a_cut_picture_from_transforms_alone(site, tmp_path):
    messages = list(Drive(topics=("/tf", "/image"), seconds=7, reset_s=4).messages())
    cut = [it for _, topic, it in messages if topic == "/image"][9]
    cut.data = cut.data[:500]
    length_m, warnings = teach(site, write(tmp_path / "drive", messages, "sqlite3", "FILE"), *LENS)
    assert length_m == pytest.approx(3.06, abs=0.03)
    assert "odometry jumps" in warnings and "1 pictures on /image cannot be used" in warnings


def test_the_transforms_give_a_cameras_mount_and_bayer_pictures_are_read(site, tmp_path):
    links = [("base_link", "lens", 0.1, 0, 0.3, -math.pi / 2 - 0.2, 0, -math.pi / 2)]
    messages = []
    for seconds, topic, it in Drive(topics=CAMERA.topics, seconds=7, links=links).messages():
        if topic == "/image":
            shape = {"width": 160, "height": 120, "step": 160, "encoding": "bayer_grbg8"}
            pixels = cv2.imdecode(it.data, cv2.IMREAD_GRAYSCALE).flatten()
            it = drives.message("sensor_msgs/Image", header=it.header, data=pixels, **shape)
        messages.append((seconds, topic, it))
    length_m, _ = teach(site, write(tmp_path / "drive", messages), "--field-of-view", 70)
    assert length_m == pytest.approx(3.06, abs=0.03)
    bare = write(tmp_path / "bare", CAMERA.messages())
    assert "height is not known" in site.refusal(
        "teach", "from", bare, "--from", "a", "--to", "b", "--field-of-view", 70
    )


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_bag_that_is_larger_than_the_memory_cap_is_read_with_progress(here, storage):
    bag = write(here.folder / "drive", drives.with_raw_pictures(0.4), storage)
    assert worst_m(build(here, bag, under=CAPPED)[0]) < 0.05
    with Terminal(here, "map", "build", bag, "--out", "out") as terminal:
        terminal.await_text("MiB")
    shutil.rmtree(bag)


@pytest.mark.parametrize(
    ("storage", "compression", "limit"),
    [
        ("mcap", "MESSAGE", "100 MB"),
        ("mcap", "STORAGE", "256 MiB"),
        ("mcap", "FILE", "256 MiB"),
        ("sqlite3", "FILE", "100 MB"),
        ("ros1", "LZ4", "256 MiB"),
    ],
)
def test_a_huge_message_is_refused_under_the_memory_cap(here, storage, compression, limit):
    huge = drives.message("sensor_msgs/CompressedImage", data=np.zeros(270 << 20, np.uint8))
    bag = write(here.folder / "bomb", [(0, "/image", huge)], storage, compression)
    assert limit in here.refusal("map", "build", bag, "--out", "out", under=CAPPED)
