"""Past a limit the refusal names it, and takes little memory."""

import gzip
import struct
import zlib

import pytest

from sites import Processes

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
