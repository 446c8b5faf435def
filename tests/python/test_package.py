"""The Debian package, in a bare container with no network."""

from containers import IMAGES, build_images, docker, run
from harness import AGENT, CICERONE, HANG_S, ROOT, environment

AS_A_NEW_USER = """
dpkg --install /package/*.deb >&2
zcat /usr/share/man/man1/cicerone.1.gz /usr/share/man/man1/cicerone-mission-go.1.gz | grep -c '^.TH'
source /usr/share/bash-completion/completions/cicerone && complete -p cicerone >&2
ls /lib/systemd/system | grep -c cicerone
mkdir /home/new && cd /home/new
coproc cicerone demo --idle --robots 1 --speed 20 --data cicerone-data
read -r <&"${COPROC[0]}"
cicerone mission go kitchen --wait --json | grep -c '"state": "succeeded"'
dpkg --purge cicerone >&2
test ! -e /usr/bin/cicerone -a ! -e /etc/cicerone
"""


def test_the_package_installs_its_demo_completes_a_mission_and_it_goes_again(tmp_path):
    build_images()
    run(ROOT / "deploy/make-deb", tmp_path, env=environment(CICERONE_BIN=CICERONE))
    options = ["--rm", "--network", "none", "--volume", f"{tmp_path}:/package:ro"]
    script = ["timeout", HANG_S, "bash", "-ec", AS_A_NEW_USER]
    assert docker("run", *options, IMAGES["BASE_IMAGE"], *script).split() == ["2", "3", "1"]


ON_A_ROBOT = """
dpkg --install /package/*.deb >&2
test ! -e /usr/bin/cicerone
ls /lib/systemd/system | grep cicerone
grep -o '^ExecStart=[^ ]*' /lib/systemd/system/cicerone-agent.service
cicerone-agent check --wait 0 --config /usr/share/doc/cicerone-agent/examples/robots/create2.toml |
    grep -o 'there is no such port' | head -n 1
dpkg --purge cicerone-agent >&2
test ! -e /usr/bin/cicerone-agent -a ! -e /etc/cicerone
"""


def test_the_agents_package_has_only_the_agent(tmp_path):
    build_images()
    run(ROOT / "deploy/make-deb", "--agent", tmp_path, env=environment(CICERONE_BIN=AGENT))
    options = ["--rm", "--network", "none", "--volume", f"{tmp_path}:/package:ro"]
    assert docker("run", *options, IMAGES["BASE_IMAGE"], "bash", "-ec", ON_A_ROBOT).split("\n") == [
        "cicerone-agent.service",
        "ExecStart=/usr/bin/cicerone-agent",
        "there is no such port",
    ]
