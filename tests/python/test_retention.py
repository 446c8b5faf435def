"""Old history goes, with its pictures and the journal's entries, and the site carries on."""

import asyncio
import signal

import nats

from harness import eventually
from sites import Nats, Site
from test_jetstream import Shared, leads


def journal(server):
    async def ask():
        client = await nats.connect(server.url)
        info = await client.jetstream().stream_info("cicerone-journal-main")
        await client.close()
        return info.state

    return asyncio.run(ask())


def test_ended_missions_expire_but_open_ones_and_numbers_stay(tmp_path):
    with Site(tmp_path) as site:
        site.teach("bench")
        site.ask("mission", "submit", "--step", "picture", "--wait")
        site.ask("mission", "submit", "--step", "confirm Done?")
        site.ask("mission", "cancel", site.ask("mission", "submit", "--step", "wait 1h")["id"])
        assert len(list(tmp_path.glob("cicerone-data/pictures/*"))) == 1

        site.coordinator.words += ["--retention", "1s"]
        site.coordinator.restart()
        eventually("expiry", lambda: [it["id"] for it in site.ask("mission", "list")] == [2])
        assert not list(tmp_path.glob("cicerone-data/pictures/*"))
        eventually("a snapshot", (tmp_path / "cicerone-data/journal/snapshot.json").exists)
        site.coordinator.restart()
        assert site.ask("mission", "submit", "--step", "wait 1s")["id"] == 4
        assert "such as 90d" in site.run("coordinator", "--retention", "90").stderr


def test_a_standby_that_has_slept_through_trimming_takes_over_with_the_whole_site(tmp_path):
    with Nats(tmp_path / "nats") as server, Shared(tmp_path / "site", server) as site:
        for coordinator in site.coordinators:
            coordinator.stop()
            coordinator.words += ["--retention", "1s"]
            coordinator.start()
        leader = site.coordinator
        (standby,) = (it for it in site.coordinators if it is not leader)
        standby.process.send_signal(signal.SIGSTOP)
        tokens, asleep_at = [], journal(server).last_seq

        def add_token():
            tokens.append(f"token {len(tokens)}")
            leader.new_token("VIEWER", name=tokens[-1])
            return journal(server).first_seq > asleep_at + 2

        eventually("the journal to be trimmed", add_token)
        leader.kill()
        standby.process.send_signal(signal.SIGCONT)
        eventually("the standby to lead", lambda: leads(standby))
        assert set(tokens) <= {it["name"] for it in site.ask("token", "list")}
