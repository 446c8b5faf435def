"""With room again after a full disk, all that was acknowledged is there."""

import base64
import itertools
import shutil
import subprocess
import tarfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from harness import ROOT, eventually, request
from sites import Site
from stored import DATA, assert_none_came_back, copy, started

# So many numbers of an operation are tried at once.
AT_ONCE = 3


@pytest.fixture(scope="module")
def filler(tmp_path_factory):
    library = tmp_path_factory.mktemp("filler") / "full_disk.so"
    flags = ["-shared", "-fPIC", "-Wall", "-Wextra", "-Werror", "-o", library]
    subprocess.run(["cc", *flags, Path(__file__).with_name("full_disk.c"), "-ldl"], check=True)
    return library


def work(stored, site):
    """Makes changes until one fails. Returns a check for each that was acknowledged."""
    picture = base64.b64encode((stored.data.parent / "map.png").read_bytes()).decode()

    def has(listing, name):
        return lambda it: name in [row["name"] for row in it.ask(listing, "list")]

    def has_plan(it):
        return it.coordinator.call("Site/GetFloorPlan")["picture"] == picture

    def has_views(it):
        return it.coordinator.call("Site/ExportRoute", name="new")

    def post(rpc, **fields):
        url, token = f"{site.coordinator.url}/api/v1/{rpc}", site.coordinator.token
        try:
            return request(url, fields, token)[0] == 200
        except OSError:
            return False

    def import_route():
        return site.run("route", "import", stored.route, "--name", "new").returncode == 0

    changes = [
        (lambda: post("Site/SetPlace", name="new"), has("place", "new")),
        (lambda: post("Access/CreateToken", name="new", role="ROLE_VIEWER"), has("token", "new")),
        (lambda: post("Site/SetFloorPlan", picture=picture), has_plan),
        (import_route, has_views),
        (
            lambda: post("Robots/StopAllRobots"),
            lambda it: it.coordinator.call("Site/GetSite")["stop"],
        ),
    ]
    return [check for _, check in itertools.takewhile(lambda change: change[0](), changes)]


def lay_out(kind, stored, folder):
    """Returns the token to use, and the names of the places that the site has."""
    if kind == "used":
        copy(stored, folder)
        return stored.token, [it["name"] for it in stored.held["Site/ListPlaces"]["places"]]
    folder.mkdir()
    if kind == "new":
        return None, []
    with tarfile.open(ROOT / "tests/released/site-0.1.0.tar.xz") as files:
        files.extraction_filter = getattr(tarfile, "data_filter", None)
        files.extractall(folder, [it for it in files if it.name.startswith("snapshot/")])
    (folder / "snapshot" / DATA).rename(folder / DATA)
    return None, ["bay", "east", "lab", "west"]


@pytest.mark.parametrize(("kind", "server"), [("new", 1), ("used", 1), ("released", 1), ("new", 0)])
def test_the_disk_fills_at_each_write(stored, filler, tmp_path, kind, server):
    def fills_at(operation):
        folder, envs = tmp_path / str(operation), [{}, {}]
        token, places = lay_out(kind, stored, folder)
        sign = tmp_path / f"full-{operation}"
        envs[server] = {"LD_PRELOAD": str(filler), "TMPDIR": str(folder)}
        envs[server] |= {
            "FULL_AT": str(operation),
            "FULL_FOLDER": f"{folder}/",
            "FULL_SIGN": str(sign),
        }
        with started(folder, token, envs) as site:
            refused = isinstance(site, str)
            assert not refused or ("No space left" in site and "damaged" not in site), operation
            checks = [] if refused else work(stored, site)
        with started(folder, token) as site:
            assert not isinstance(site, str), f"{operation}: {site}"
            assert all(check(site) for check in checks), operation
            assert set(places) <= {it["name"] for it in site.ask("place", "list")}, operation
            site.ask("backup", "backup")
            if kind == "used":
                assert_none_came_back(stored, site)
            taught = sum(it["views"] > 0 for it in site.ask("route", "list"))
            eventually(
                "unused views to go", lambda: len(list(folder.glob(f"{DATA}/views/*"))) == taught
            )
        shutil.rmtree(folder)
        assert sign.exists() or len(checks) == 5
        return sign.exists()

    with ThreadPoolExecutor(AT_ONCE) as pool:
        rounds = (range(first, first + AT_ONCE) for first in itertools.count(1, AT_ONCE))
        last = next(numbers for numbers in rounds if not all(list(pool.map(fills_at, numbers))))
    print(f"the disk filled at {last.start} operations")
    assert last.start > (50 if server else 6)


def test_a_picture_waits_for_room_with_that_reason(tmp_path):
    mount = 'mount -t tmpfs -o size=64m none small && exec "$0" "$@" --data small'
    if subprocess.run(["unshare", "-rm", "true"], check=False).returncode:
        pytest.skip("this system lets no user mount a small disk")
    (tmp_path / "small").mkdir()
    with Site(tmp_path) as site:
        site.agent.stop()
        next(tmp_path.glob(f"{DATA}/agent-*.token")).unlink()
        site.coordinator.under = ["unshare", "-rm", "sh", "-c", mount]
        for name in ["admin", "memory"]:
            site.coordinator.words += [f"--{name}-token-file", f"{DATA}/{name}.token"]
        site.coordinator.restart()
        site.agent.start()
        site.await_robot()
        site.teach("bench")
        site.ask("mission", "submit", "--step", "confirm Ready?", "--step", "picture")
        filling = Path(f"/proc/{site.coordinator.process.pid}/cwd/small/filling")
        filling.write_bytes(bytes(40 << 20))
        eventually(
            "an alert", lambda: [it["kind"] for it in site.ask("alert", "list")] == ["storage"]
        )
        site.ask("mission", "confirm", 1)
        eventually("a reason", lambda: "disk" in (site.robot("teacher")["waiting_for"] or ""))
        filling.unlink()
        assert site.coordinator.ended({"id": 1})["picture_count"] == 1
