"""Past a limit the refusal names it, and takes little memory."""

import gzip
import struct
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import request
from sites import Processes, Site

CAPPED = ["prlimit", f"--data={256 << 20}"]
MAP = "image: {}\nresolution: 0.05\norigin: [0, 0, 0]\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"


def png_of_side(pixels):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", pixels, pixels, 8, 0, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", zlib.compress(bytes(1 << 20)))


@pytest.mark.parametrize(
    ("words", "limit"),
    [
        ("replay heading huge.png huge.png", "120 megapixels"),
        ("map merge png.yaml png.yaml --out merged", "100 million"),
        ("map merge pgm.yaml pgm.yaml --out merged", "100 million"),
        ("map build bomb.gz --out built", "1 GB"),
        ("sim run /dev/zero", "16 MiB"),
    ],
)
def test_a_file_past_a_limit_is_refused_under_a_memory_cap(tmp_path, words, limit):
    (tmp_path / "huge.png").write_bytes(png_of_side(32_000))
    (tmp_path / "huge.pgm").write_bytes(b"P5 32000 32000 255\n")
    (tmp_path / "bomb.gz").write_bytes(gzip.compress(b"#" * (1 << 20)) * 10_000)
    for kind in ["png", "pgm"]:
        (tmp_path / f"{kind}.yaml").write_text(MAP.format(f"huge.{kind}"))
    assert limit in Processes(tmp_path).refusal(*words.split(), under=CAPPED)


@pytest.mark.parametrize(
    ("rpc", "steps", "limit"),
    [
        ("SubmitMission", [{"say": "Hi"}], "10000 queued missions"),
        ("SubmitMission", [{"say": "北" * 2000}] * 200, "16 MiB of queued missions"),
        ("SaveMission", [{"say": "北" * 2000}] * 200, "16 MiB of saved missions"),
    ],
    ids=["many", "long", "saved"],
)
def test_a_flood_of_missions_is_refused_under_a_memory_cap(tmp_path, rpc, steps, limit):
    with Site(tmp_path) as site:
        site.teach("office")
        site.agent.stop()
        site.coordinator.under = CAPPED
        site.coordinator.restart()
        url, token = f"{site.coordinator.url}/api/v1/Missions/{rpc}", site.coordinator.token
        later, saved = {"steps": steps, "start_ms": 2**42}, {"steps": steps}
        if len(steps) == 1:
            # Those that come together share a write to the disk.
            with ThreadPoolExecutor(16) as pool:
                assert set(pool.map(lambda _: request(url, later, token)[0], range(9990))) == {200}
        for number in range(10_001):
            body = later if rpc == "SubmitMission" else {"name": str(number), "request": saved}
            status, _, answer = request(url, body, token)
            if status != 200:
                break
        assert status == 429 and limit in answer.decode()
        site.coordinator.restart()
        assert request(url, body, token)[0] == 429
