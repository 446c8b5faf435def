"""The Compose files for one machine, on real containers."""

import json
import re
import shutil

import pytest
from ruamel.yaml import YAML

from containers import IMAGES, Stack, build_images, docker, run
from harness import ROOT, eventually, request


@pytest.fixture(scope="module")
def stack():
    with Stack("compose.yaml", "compose.vehicles.yaml", CICERONE_SPEED="8") as stack:
        yield stack.up()


def test_the_site_runs_missions_and_keeps_them_when_its_containers_are_made_anew(stack):
    assert b"<html" in request(stack.urls["coordinator"])[2]
    eventually(
        "the vehicle's delivery", lambda: "carrier-1" in stack.command("mission", "list").stdout
    )
    stack.command("mission", "go", "kitchen", "--robot", "robot-1", "--wait")
    stack.command("mission", "watch", 1)
    assert stack.contacts() == dict.fromkeys(["robot-1", "robot-2", "robot-3"], 0)
    before = stack.command("route", "list").stdout

    stack.compose("down", "--timeout", 5)
    del stack.containers
    assert stack.up().command("route", "list").stdout == before
    assert json.loads(stack.command("mission", "go", "lab", "--wait", "--json").stdout)["id"] == 3


def test_no_container_is_root_or_open_to_the_network(stack):
    for service in stack.containers:
        about = stack.inspect(service)
        assert about["Config"]["User"] == "10001:10001"
        bindings = (about["HostConfig"]["PortBindings"] or {}).values()
        assert all(it["HostIp"] == "127.0.0.1" for ports in bindings for it in ports)
        assert stack.token not in json.dumps(about)


def test_a_watcher_hears_telemetry_from_nats(stack):
    words = [
        "--nats",
        "nats://watcher@nats:4222",
        "--nats-password-file",
        "/secrets/nats-watcher.password",
    ]
    script = f"cicerone watch --json {' '.join(words)} | head -n 1"
    assert "cicerone.main.robot." in docker("exec", stack.containers["world"], "sh", "-c", script)


def test_the_monitoring_profile_gets_a_token_and_every_metric_of_its_dashboard(stack):
    stack.command("mission", "go", "hall", "--wait")
    stack.compose("--profile", "monitoring", "run", "--rm", "-T", "--no-deps", "metrics-token")
    token, url = stack.secret("prometheus.token"), stack.urls["coordinator"]
    memory = stack.address("memory")
    scraped = b"".join(
        request(f"{it}/metrics", token=token)[2] for it in [url, f"http://{memory}:7700"]
    )
    panels = json.loads((ROOT / "deploy/monitoring/fleet.json").read_text())["panels"]
    wanted = set(re.findall(r"(?:cicerone|rpc)_\w+", json.dumps(panels)))
    # That one appears with the first alert.
    assert {name for name in wanted if name.encode() not in scraped} <= {"cicerone_alerts_total"}


def test_one_service_builds_each_image_and_none_pulls_it():
    files = ["compose.yaml", "compose.cluster.yaml", "compose.vehicles.yaml", "compose.gpu.yaml"]
    config = Stack(*files, RENDER_GROUP="44").compose("config").stdout
    services = YAML(typ="safe").load(config)["services"]
    own = {name: it for name, it in services.items() if it["image"].startswith("cicerone")}
    assert {name for name, it in own.items() if "build" in it} == {"secrets", "memory"}
    assert own["secrets"]["image"] != own["memory"]["image"]
    # Compose 1 knows no such policy. It gets images in the order of their services' dependencies.
    assert all("depends_on" in it for name, it in own.items() if name != "secrets")
    bases = YAML(typ="safe").load(ROOT / "deploy/services.yaml")["services"]
    assert {it["pull_policy"] for it in bases.values()} == {"never"}


def test_the_gpu_file_is_valid_and_a_robots_container_looks_for_its_devices(tmp_path):
    Stack("compose.yaml", "compose.gpu.yaml", RENDER_GROUP="44").compose("config")
    tmp_path.chmod(0o755)
    text = (ROOT / "examples/robots/create2.toml").read_text()
    (tmp_path / "robot.toml").write_text(text.replace("/dev/", "/dev/absent-"))
    with Stack("compose.robot.yaml", ROBOT_FOLDER=str(tmp_path)) as robot:
        robot.compose("build")
        done = robot.compose("run", "--rm", "-T", "agent", "check", "--wait", 0, check=False)
    assert "create2: cannot open /dev/absent-ttyUSB0: there is no such port" in done.stdout


def test_on_a_full_disk_writes_are_refused_and_the_site_still_opens(lesson, tmp_path):
    build_images()
    tmp_path.chmod(0o755)
    shutil.copyfile(lesson.file, tmp_path / "route")
    disk = [
        "--tmpfs",
        "/data:size=128m,uid=10001",
        "--volume",
        f"{tmp_path}:/in:ro",
        "--network",
        "none",
    ]
    box = docker(
        "run", "--detach", "--init", *disk, "--entrypoint", "sleep", IMAGES["CICERONE_IMAGE"], "1h"
    )

    def shell(script):
        return run(
            "docker",
            "exec",
            "--env",
            "CICERONE_TOKEN_FILE=admin.token",
            box,
            "sh",
            "-c",
            script,
            check=False,
        )

    def start():
        for service in ["memory-server", "coordinator"]:
            docker(
                "exec",
                "--detach",
                box,
                "sh",
                "-c",
                f"echo $$ >/dev/shm/{service}; exec cicerone {service}",
            )
        eventually(
            "the site", lambda: shell("cicerone probe http://127.0.0.1:7700/readyz").returncode == 0
        )

    def listing():
        export = "cicerone route export lab-to-bench /dev/shm/route && cksum /dev/shm/route"
        done = shell(f"cicerone route list && {export}")
        assert done.returncode == 0, done.stderr
        return done.stdout

    kill = "kill -9 $(cat /dev/shm/coordinator /dev/shm/memory-server)"
    try:
        start()
        assert shell("cicerone route import /in/route").returncode == 0
        before = listing()
        assert "No space left" in shell("cat /dev/zero >filler").stderr
        assert "disk is full" in shell("cicerone route import /in/route --name other").stderr
        assert "disk is full" in shell("cicerone mission go bench").stderr

        shell(f"cat /dev/zero >>filler; cicerone place set last; {kill}")
        shell("rm filler")
        start()
        assert listing() == before

        # This time it is killed before it can notice, and the disk stays full.
        eventually("new ballast", lambda: shell("test -s ballast").returncode == 0)
        shell(f"{kill}; cat /dev/zero >filler")
        start()
        assert listing() == before
        assert "disk is full" in shell("cicerone mission go bench").stderr
        assert shell("rm filler && cicerone route import /in/route --name other").returncode == 0
    finally:
        docker("rm", "--force", box)
