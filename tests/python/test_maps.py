"""`cicerone map` on public logs and maps."""

import gzip

import cv2
import numpy as np
import pytest

from sites import Processes, Servers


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


def write_map(path, pixels, origin=(0, 0, 0), more=""):
    cv2.imwrite(path.with_suffix(".png"), pixels)
    about = f"image: {path.stem}.png\nresolution: 0.05\norigin: {list(origin)}\nnegate: 0\n"
    path.write_text(f"{about}occupied_thresh: 0.65\nfree_thresh: 0.196\n{more}")
    return path


def hall(chairs, partition=None):
    pixels = np.full((200, 320), 254, np.uint8)
    blocks = [(0, 0, 70, 50), (150, 0, 175, 30), (220, 140, 319, 199)]
    for left, top, right, bottom in blocks + [(x, y, x + 8, y + 8) for x, y in chairs]:
        cv2.rectangle(pixels, (left, top), (right, bottom), 205, cv2.FILLED)
        cv2.rectangle(pixels, (left, top), (right, bottom), 0)
    if partition:
        pixels[110:, partition] = 0
    return cv2.rectangle(pixels, (0, 0), (319, 199), 0)


def test_moved_chairs_do_not_keep_maps_apart_and_a_refusal_says_what_does(here):
    chairs = np.random.default_rng(0).integers([80, 60], [200, 180], (2, 8, 2)).tolist()
    monday = write_map(here.folder / "monday.yaml", hall(chairs[0], 60))
    friday = write_map(here.folder / "friday.yaml", hall(chairs[1], 60), (3, 1, 0.5))
    _, placed = here.ask("map", "merge", monday, friday, "--out", "both")["maps"]
    assert [placed[it] for it in ["x", "y", "yaw"]] == pytest.approx(
        [-3.112, 0.561, -0.5], abs=0.01
    )

    for pixels, reason in [
        (hall(chairs[1], 30), "of wall stand on the other map's floor"),
        (hall(chairs[1])[:60, :90], "shares too little"),
    ]:
        other = write_map(here.folder / "other.yaml", pixels)
        assert reason in here.refusal("map", "merge", monday, other, "--out", "both")


def test_maps_of_one_floor_by_two_slam_programs_are_merged(here, public_data):
    """The corrected log has the poses that its authors' SLAM program found."""
    pixels = np.full((2000, 2000), 205, np.uint8)
    with gzip.open(public_data / "laser/csail-corrected.log.gz", "rt") as log:
        scans = [np.array(line.split()[2:366], float) for line in log if line.startswith("FLASER")]
    ends = []
    for *ranges, x, y, yaw in scans:
        rays = (np.array(ranges) * np.exp(1j * (yaw + np.radians(np.arange(361) / 2 - 90))))[
            np.array(ranges) < 8
        ]
        cells = [
            (round(20 * it.real) + 700, 1100 - round(20 * it.imag))
            for it in complex(x, y) + np.append(rays, 0)
        ]
        for cell in cells[:-1]:
            cv2.line(pixels, cells[-1], cell, 254)
        ends += cells[:-1]
    spots, hits = np.unique(ends, axis=0, return_counts=True)
    pixels[spots[hits > 2, 1], spots[hits > 2, 0]] = 0
    theirs = write_map(here.folder / "theirs.yaml", pixels)
    here.ask("map", "build", public_data / "laser/mit-csail.clf.bz2", "--out", "ours")
    assert (
        here.ask("map", "merge", "ours.yaml", theirs, "--out", "both")["maps"][1]["confidence"]
        > 0.9
    )


def test_seeded_pairs_are_merged_and_none_wrongly(here):
    same, *others = here.ask("evaluate", "merging", "--pairs", 6)
    assert (same["merged"], [it["refused"] for it in others]) == (6, [6, 6, 6])


def test_a_map_comes_back_from_a_paint_program_as_it_was_drawn(tmp_path):
    with Servers(tmp_path) as site:
        site.ask("map", "import", write_map(tmp_path / "old.yaml", hall([]), more="mode: Trinary"))
        site.ask("map", "export", "--out", "site", "--png")
        drawn = cv2.imread(tmp_path / "site.png", cv2.IMREAD_GRAYSCALE)
        painted = cv2.cvtColor(drawn, cv2.COLOR_GRAY2BGRA)
        for rows, colour, grey in [
            (80, (0, 0, 0, 255), 0),
            (90, (0, 0, 0, 0), 205),
            (10, 255, 254),
        ]:
            painted[rows : rows + 2, 10:90], drawn[rows : rows + 2, 10:90] = colour, grey
        cv2.imwrite(tmp_path / "site.png", painted)
        site.ask("map", "import", "site.yaml", "--replace")
        site.ask("map", "export", "--out", "again")
        assert (cv2.imread(tmp_path / "again.pgm", cv2.IMREAD_GRAYSCALE) == drawn).all()

        cv2.imwrite(tmp_path / "again.png", painted)
        assert "again.png is newer" in site.run("map", "import", "again.yaml", "--replace").stderr


def test_pic_meets_its_limits_in_the_papers_experiment(here):
    rows = [line.split() for line in here.run("evaluate", "matchers").stdout.splitlines()]
    errors = np.array([row[3:] for row in rows if row[0] == "pIC"], dtype=float)
    assert (errors < [[0.1, 1], [0.1, 1], [0.2, 2]]).all()
