"""`cicerone map` on public logs and maps."""

import gzip

import cv2
import numpy as np
import pytest

from sites import Processes


@pytest.fixture
def here(tmp_path):
    return Processes(tmp_path)


def test_a_log_becomes_a_map_on_which_it_is_found_again_and_which_merges_turned(here, public_data):
    with gzip.open(public_data / "laser/intel-corrected.log.gz", "rt") as log:
        scans = [line for line in log if line.startswith("FLASER")][:80]
    (here.folder / "drive.clf").write_text("".join(scans) + scans[0][:200])
    built = here.run("map", "build", "drive.clf", "--out", "a.b")
    assert (built.returncode, "cut off" in built.stderr) == (0, True), built.stderr
    assert set(np.unique(cv2.imread(here.folder / "a.b.pgm"))) == {0, 205, 254}
    track = np.loadtxt(here.folder / "a.b.tum")
    assert track[:, 0] == pytest.approx([float(scan.split()[-3]) for scan in scans])

    last = here.run("map", "locate", "a.b.yaml", "drive.clf").stdout.splitlines()[-1].split(",")
    assert [float(it) for it in last[1:3]] == pytest.approx(track[-1, 1:3], abs=0.3)

    yaml = (here.folder / "a.b.yaml").read_text()
    (here.folder / "turned.yaml").write_text(yaml.replace(", 0.000000000]", ", 1.0]"))
    placed = here.ask("map", "merge", "a.b.yaml", "turned.yaml", "--out", "both", "--png")["maps"]
    assert placed[1]["yaw"] == pytest.approx(-1, abs=0.005)
    lobby = public_data / "maps/levinelobby.yaml"
    assert "cannot place" in here.refusal("map", "merge", "both.yaml", lobby, "--out", "none")


def test_a_bag_with_scans_is_mapped_and_files_without_any_are_refused(here, public_data):
    bags = public_data / "bags"
    words = ["--out", "crossing", "--odometry-topic", "/ego_pose"]
    assert here.ask("map", "build", bags / "intersection.bag", *words)["scans"] > 70
    assert "no topic with scans" in here.refusal("map", "build", bags / "aruco_images.bag", *words)
    (here.folder / "empty.clf").write_text("# nothing\n")
    assert "no scans" in here.refusal("map", "build", "empty.clf", *words)


def test_pic_meets_its_limits_in_the_papers_experiment(here):
    rows = [line.split() for line in here.run("evaluate", "matchers").stdout.splitlines()]
    errors = np.array([row[3:] for row in rows if row[0] == "pIC"], dtype=float)
    assert (errors < [[0.1, 1], [0.1, 1], [0.2, 2]]).all()
