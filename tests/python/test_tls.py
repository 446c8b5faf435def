"""A whole site, NATS included, with TLS on every link."""

import ssl
import subprocess

import pytest

from harness import CICERONE, eventually, request
from sites import Nats, Site


def certify(folder, out, *hosts):
    subprocess.run([CICERONE, "certificate", *hosts, "--out", out], cwd=folder, check=True)
    return folder / out


def test_every_link_is_encrypted_and_checked(tmp_path):
    certify(tmp_path, "tls", "earlier.test")
    tls, stranger = (certify(tmp_path, out, "127.0.0.1") for out in ["tls", "stranger"])
    certificate, key, authority = (
        str(tls / name) for name in ["127.0.0.1.pem", "127.0.0.1.key", "ca.pem"]
    )
    env = {"CICERONE_TLS_CERT": certificate, "CICERONE_TLS_KEY": key, "CICERONE_TLS_CA": authority}
    secured = ["--tls", "--tlscert", certificate, "--tlskey", key, "--user", "a", "--pass", "b@c"]
    with Nats(tmp_path / "nats", *secured) as nats:
        env["CICERONE_NATS"] = f"tls://a:b%40c@127.0.0.1:{nats.port}"
        with Site(tmp_path, env=env) as site:
            site.teach("door")
            assert site.ask("mission", "go", "door", "--wait")["state"] == "succeeded"
            with site.watch() as lines:
                assert next(lines)["subject"] == "cicerone.main.robot.teacher.state"

            trusting = ssl.create_default_context(cafile=authority)
            for service in site.services:
                assert service.url.startswith("https://")
                probe = f"{service.url}/readyz"
                eventually(
                    "readiness", lambda probe=probe: request(probe, context=trusting)[0] == 200
                )
                with pytest.raises(Exception, match=r"BadStatusLine|reset|closed|\x15"):
                    request(f"http://{service.address}/healthz")

            assert "invalid peer certificate" in site.refusal(
                "place", "list", "--tls-ca", stranger / "ca.pem"
            )
            misnamed = site.coordinator.address.replace("127.0.0.1", "localhost")
            assert "not valid for" in site.refusal("place", "list", "--server", misnamed)
            serve = ["memory-server", "--listen", "127.0.0.1:0", "--tls-key"]
            assert "is not the key of" in site.refusal(*serve, tls / "ca.key")
            assert "no unencrypted private key" in site.refusal(*serve, authority)
