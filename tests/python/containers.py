"""The Compose files that users get, on base images that are made here, with no registry."""

import functools
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from harness import AGENT, CICERONE, ROOT, Api, environment, eventually, free_port, request

IMAGES = {
    "BASE_IMAGE": "cicerone-test-base",
    "BUILDER_IMAGE": "cicerone-test-builder",
    "NATS_IMAGE": "cicerone-test-builder",
    "CICERONE_IMAGE": "cicerone-test",
}


def run(*words, check=True, **options):
    done = subprocess.run(
        [*map(str, words)], capture_output=True, text=True, check=False, **options
    )
    assert done.returncode == 0 or not check, f"{words}: {done.stdout}{done.stderr}"
    return done


def docker(*words, **options):
    return run("docker", *words, **options).stdout.strip()


def works(*words):
    return shutil.which(words[0]) and run(*words, check=False).returncode == 0


@functools.cache
def compose_command():
    commands = [["docker", "compose"], ["docker-compose"]]
    return next((it for it in commands if works(*it, "version")), None)


def make_base_image():
    """Of this machine's release, so that its binaries run there. It is kept for the next time."""
    release = platform.freedesktop_os_release()["VERSION_CODENAME"]
    sources = run("apt-get", "indextargets", "--format", "$(RELEASE) $(REPO_URI)").stdout
    mirrors = [line.split()[1] for line in sources.splitlines() if line.split()[0] == release]
    script = """root=$(mktemp -d) && trap 'rm -rf --one-file-system "$root"' EXIT
        debootstrap --variant=minbase "$1" "$root" ${3:+"$3"}
        chmod 755 "$root" && tar -C "$root" --exclude='*.deb' -c . | docker import - "$2" """
    sudo = ["sudo"] * (os.geteuid() != 0)
    run(
        *sudo,
        "bash",
        "-eo",
        "pipefail",
        "-c",
        script,
        "-",
        release,
        IMAGES["BASE_IMAGE"],
        *mirrors[:1],
    )


@functools.cache
def build_images():
    if not (works("docker", "info") and compose_command()):
        assert "CICERONE_REQUIRE_DOCKER" not in os.environ, "Docker with Compose does not answer"
        pytest.skip("Docker with Compose does not answer")
    if not works("docker", "image", "inspect", IMAGES["BASE_IMAGE"]):
        make_base_image()
    files = {
        "/usr/local/bin/cicerone": CICERONE,
        "/usr/local/bin/cicerone-agent": AGENT,
        "/nats-server": Path(sys.executable).with_name("nats-server"),
        "/etc/ssl/certs/ca-certificates.crt": "/etc/ssl/certs/ca-certificates.crt",
    }
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"FROM {IMAGES['BASE_IMAGE']}"]
        lines += [f"COPY {Path(shutil.copy(file, folder)).name} {to}" for to, file in files.items()]
        Path(folder, "Dockerfile").write_text("\n".join(lines))
        docker("build", "--tag", IMAGES["BUILDER_IMAGE"], folder)
    run(*compose_command(), "build", "secrets", cwd=ROOT / "deploy", env=environment(**IMAGES))


class Stack:
    """One Compose project, with ports of its own."""

    def __init__(self, *files, **env):
        build_images()
        self.files = [word for file in files for word in ("-f", file)]
        names = ["PORT", "SECOND_PORT", "NATS_PORT", "MQTT_PORT"]
        self.ports = {name: str(free_port()) for name in names}
        self.name = f"cicerone-test-{self.ports['PORT']}"
        self.env = environment(
            **IMAGES, **env, **{f"CICERONE_{key}": port for key, port in self.ports.items()}
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if "CICERONE_SHOTS" in os.environ:
            Path(os.environ["CICERONE_SHOTS"], f"{self.name}.log").write_text(
                self.compose("logs", "--no-color").stdout
            )
        # Docker 20.10 can keep the endpoint of a container that was cut off and joined again,
        # and then refuses to remove the network. That says nothing of Cicerone.
        if self.compose("down", "--volumes", "--timeout", 1, check=False).returncode != 0:
            network, names = f"{self.name}_default", "{{range .Containers}}{{.Name}} {{end}}"
            for stale in docker(
                "network", "inspect", "--format", names, network, check=False
            ).split():
                docker("network", "disconnect", "--force", network, stale, check=False)
            self.compose("down", "--volumes", check=False)

    def compose(self, *words, **options):
        return run(
            *compose_command(),
            "-p",
            self.name,
            *self.files,
            *words,
            cwd=ROOT / "deploy",
            env=self.env,
            **options,
        )

    @functools.cached_property
    def containers(self):
        """Each one's id, by its service."""
        found = json.loads(
            docker("inspect", *self.compose("ps", "--all", "--quiet").stdout.split())
        )
        return {it["Config"]["Labels"]["com.docker.compose.service"]: it["Id"] for it in found}

    def inspect(self, service):
        return json.loads(docker("inspect", self.containers[service]))[0]

    def address(self, service):
        return self.inspect(service)["NetworkSettings"]["Networks"][f"{self.name}_default"][
            "IPAddress"
        ]

    def up(self):
        self.compose("up", "--detach")
        self.token = self.secret("admin.token")
        ports = {"coordinator": "PORT", "coordinator-2": "SECOND_PORT"}
        self.urls = {
            name: f"http://127.0.0.1:{self.ports[port]}"
            for name, port in ports.items()
            if name in self.containers
        }
        self.await_health()
        return self

    def await_health(self):
        for service in self.containers.keys() - {"secrets", "vehicle", "vehicle-set-up"}:
            eventually(
                f"{service} to be healthy",
                lambda it=service: self.inspect(it)["State"]["Health"]["Status"] == "healthy",
            )

    def secret(self, name):
        return docker("exec", self.containers["world"], "cat", f"/secrets/{name}")

    def command(self, *words, service="world", **options):
        return run("docker", "exec", self.containers[service], "cicerone", *words, **options)

    def leader(self):
        """The service that says that it leads, if one does."""
        for service, url in self.urls.items():
            try:
                if "cicerone-standby" not in request(f"{url}/readyz", timeout=0.7)[1]:
                    return service
            except OSError:
                continue
        return None

    def api(self):
        return Api(self.urls[eventually("a leader", self.leader)], self.token)

    def contacts(self):
        """How often each robot has truly touched anything, as of when it last came to rest."""
        lines = docker("logs", self.containers["world"]).splitlines()
        return {
            it["robot"]: it["contacts"]
            for it in map(json.loads, filter(lambda it: it.startswith("{"), lines))
        }
