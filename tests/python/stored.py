"""A stopped site that has one of everything, for tests that harm its files."""

import shutil
import subprocess
from contextlib import contextmanager
from types import SimpleNamespace

from harness import CICERONE, Api, environment, eventually, request
from sites import Processes, Site, contents
from test_released import PASSWORD, furnish

DATA = "cicerone-data"


def store(folder):
    """Its journals are trimmed part of the way, and its first administrator's token is revoked."""
    with Site(folder) as site:
        furnish(site)
        call, first = site.coordinator.call, site.coordinator.token
        site.agent.stop()
        site.await_robot("offline")
        site.ask("account", "add", "leaver", "--role", "administrator", stdin=PASSWORD)
        spare = site.coordinator.new_token("ADMINISTRATOR", name="spare")
        keeper = site.coordinator.new_token("ADMINISTRATOR", name="keeper")
        site.coordinator.words += ["--retention", "36500d"]
        site.coordinator.restart()
        for journal in ["journal", "access"]:
            eventually("a snapshot", (folder / DATA / journal / "snapshot.json").exists)
        for number in range(20):
            call("Site/SetPlace", name=f"place {number}")
        call("Access/DeleteAccount", name="leaver")
        call("Access/RevokeToken", name="spare")
        call("Access/RevokeToken", name="admin.token")
        held = contents(SimpleNamespace(coordinator=Api(site.coordinator.url, keeper)))
        site.coordinator.stop()
    (folder / DATA / "ballast").unlink()
    return SimpleNamespace(
        data=folder / DATA, route=folder / "route", token=keeper, revoked=[first, spare], held=held
    )


def copy(stored, folder):
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(stored.data, folder / DATA)
    # Making it anew would take most of a start's time.
    (folder / DATA / "ballast").touch()
    return folder / DATA


def files_in(data):
    files = (it for it in data.rglob("*") if it.is_file() and it.name != "ballast")
    return {str(file.relative_to(data)): file.read_bytes() for file in files}


@contextmanager
def started(folder, token=None, envs=({}, {})):
    """Both servers as a site, or else what the first that would not start has said."""
    site, running = Processes(folder, {"CICERONE_TOKEN": token} if token else {}), []
    roles = [("memory-server", "CICERONE_MEMORY"), ("coordinator", "CICERONE_SERVER")]
    try:
        for (word, variable), env in zip(roles, envs, strict=True):
            with (folder / "log").open("w") as log:
                running.append(
                    subprocess.Popen(
                        [CICERONE, word, "--listen", "127.0.0.1:0"],
                        cwd=folder,
                        env=environment(**site.env, **env, CICERONE_SEARCH="cpu"),
                        stdout=subprocess.PIPE,
                        stderr=log,
                        text=True,
                    )
                )
            if not (line := running[-1].stdout.readline()):
                assert running[-1].wait() == 1, (folder / "log").read_text()
                yield (folder / "log").read_text()
                return
            site.env[variable] = line.split("//")[1].strip()
        token = token or site.secret("admin.token")
        site.coordinator = Api(f"http://{site.env['CICERONE_SERVER']}", token)
        yield site
    finally:
        for process in running:
            process.kill()
            process.communicate()


def assert_none_came_back(stored, site):
    api = f"{site.coordinator.url}/api/v1/Access"
    for token in stored.revoked:
        assert request(f"{api}/GetCaller", {}, token)[0] == 401
    assert request(f"{api}/SignIn", {"name": "leaver", "password": PASSWORD})[0] == 401
