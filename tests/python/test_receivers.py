"""Webhooks and mail, checked by others' implementations, through outages and crashes."""

import json

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from harness import eventually
from receivers import Hook, Mailbox
from sites import HOSTILE_NAMES, Nats, Servers, Shared, Site

LATER_MS = 2**42


def come_and_go(site, count):
    """The events that some missions make, which never get a robot."""
    events = []
    for _ in range(count):
        call = site.coordinator.call
        number = call("Missions/SubmitMission", steps=[{"say": "Hi"}], start_ms=LATER_MS)["id"]
        call("Missions/CancelMission", id=number)
        events += [("mission.submitted", number), ("mission.cancelled", number)]
    return events


def await_events(hook, secret, wanted):
    eventually("the messages", lambda: len(hook.verified(secret)) >= len(wanted))
    messages = hook.verified(secret)
    assert [(it["type"], it["data"]["mission_id"]) for it in messages] == wanted
    assert [it["sequence"] for it in messages] == list(range(1, len(wanted) + 1))


def fail(site, name):
    steps = [{"confirm": {"prompt": name, "timeout_s": 0.2}}]
    mission = site.coordinator.call("Missions/SubmitMission", steps=steps, name=name)
    assert site.coordinator.ended(mission)["state"] == "MISSION_STATE_FAILED"


def test_a_webhook_gets_everything_in_order_through_an_outage_and_a_kill(tmp_path):
    with Site(tmp_path) as site, Hook() as hook, Hook() as other:
        site.teach("bench")
        secret = site.ask("webhook", "add", "stores", hook.url)["secret"]
        other_secret = site.run("webhook", "add", "other", other.url).stdout.strip()
        events = come_and_go(site, 2)
        await_events(hook, secret, events)
        with pytest.raises(WebhookVerificationError):
            hook.verified(other_secret)

        hook.status = 503
        events += come_and_go(site, 5)
        await_events(other, other_secret, events)
        down = eventually(
            "the outage to show",
            lambda: [it for it in site.ask("webhook", "list") if it["problem"]],
        )
        assert [(it["name"], it["waiting"]) for it in down] == [("stores", 10)]
        assert "503" in down[0]["problem"]
        site.coordinator.restart()
        events += come_and_go(site, 1)

        # It dies once more between sending a message and hearing that it was taken.
        hook.may_answer.clear()
        hook.status = 200
        eventually("a message in flight", lambda: len(hook.taken) == 5)
        site.coordinator.kill()
        hook.may_answer.set()
        site.coordinator.start()
        await_events(hook, secret, events)
        assert len(hook.taken) > len(events)

        shown = [site.ask("webhook", "list"), site.ask("audit", "list"), hook.verified(secret)]
        assert not [it for it in [secret[6:], "secret-path"] if it in json.dumps(shown)]


def test_messages_outlive_a_failover(tmp_path):
    with Site(tmp_path / "taught") as taught:
        taught.teach("bench")
        taught.ask("backup", tmp_path / "backup")
    with Nats(tmp_path / "nats") as server, Shared(tmp_path, server) as site, Hook() as hook:
        site.ask("restore", tmp_path / "backup")
        secret = site.ask("webhook", "add", "stores", hook.url)["secret"]
        hook.status = 500
        events, leader = come_and_go(site, 4), site.coordinator
        leader.kill()
        site.coordinators.remove(leader)
        hook.status = 200
        await_events(hook, secret, events + come_and_go(site, 2))


def test_a_redirect_is_not_followed_and_bad_settings_are_refused(tmp_path):
    with Servers(tmp_path) as site, Hook() as hook, Hook() as elsewhere:
        hook.status, hook.location = 307, elsewhere.url
        site.ask("webhook", "add", "moved", hook.url)
        assert "redirect" in site.refusal("webhook", "test", "moved")
        assert (hook.refused, elsewhere.taken) == (1, [])
        assert "already" in site.refusal("webhook", "add", "moved", elsewhere.url)
        assert "http" in site.refusal("webhook", "add", "file", "file:///tmp/x")
        mail = ["mail", "add", "desk", "--smtp", "smtp://127.0.0.1:1", "--from", "a@b.test"]
        assert "address" in site.refusal(*mail, "c@d.test\r\nBcc: e@f.test")


def test_alerts_reach_mail_and_phones_and_repeat_until_acknowledged(tmp_path):
    with Site(tmp_path) as site, Mailbox() as box, Hook() as push, Hook() as chat:
        site.teach("bench")
        site.ask("mail", "add", "desk", "desk@site.test", "--smtp", box.url, "--from", "a@b.test")
        words = ["--format", "text", "--kind", "failed", "--repeat", "1s"]
        secret = site.ask("webhook", "add", "push", push.url, *words)["secret"]
        site.ask("webhook", "add", "chat", chat.url, "--format", "chat", "--severity", "critical")
        names = [*HOSTILE_NAMES, "=?utf-8?q?x=0D=0ABcc=3A_e@f.test?="]
        for name in names:
            fail(site, name)
        site.coordinator.restart()
        box.start()
        eventually("the mails", lambda: len(box.mails) >= len(names))
        for name, (recipients, mail) in zip(names, box.mails, strict=False):
            assert (recipients, mail["Bcc"]) == (["desk@site.test"], None)
            assert name in mail["Subject"]
            assert name in mail.get_content()

        def pushed(words):
            return [body for _, body in push.taken if words in body.decode()]

        eventually("a repeat", lambda: pushed("Alert 1, warning, still open"))
        assert site.ask("alert", "ack", 1)["state"] == "acknowledged"
        eventually("the acknowledgement", lambda: pushed("Alert 1 was acknowledged"))
        before, others = len(pushed("Alert 1,")), len(pushed("Alert 2,"))
        eventually("more repeats", lambda: len(pushed("Alert 2,")) > others + 1)
        assert (len(pushed("Alert 1,")), chat.taken) == (before, [])
        headers, body = push.taken[0]
        assert headers["content-type"].startswith("text/plain")
        with pytest.raises(json.JSONDecodeError):  # It parses only what it has verified.
            Webhook(secret).verify(body, headers)
