"""The only coordinator keeps the lead through a pause of its only NATS server."""

import re
import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

from sites import Nats, Shared

WRONG = b'{"error":{"code":400,"err_code":10071,"description":"wrong last sequence: 1"}}'


class Newer:
    """Passes on all that a server says, but answers a repeated write as NATS 2.12 does."""

    def __init__(self, server):
        self.listener, self.repeats = socket.create_server(("127.0.0.1", 0)), 0
        self.url = f"nats://127.0.0.1:{self.listener.getsockname()[1]}"
        threading.Thread(target=self.accept, args=[server.port], daemon=True).start()

    def accept(self, port):
        with suppress(OSError):
            while client := self.listener.accept()[0]:
                server = socket.create_connection(("127.0.0.1", port))
                for relay in (self.up, self.down):
                    threading.Thread(target=relay, args=[client, server], daemon=True).start()

    def up(self, client, server):
        with suppress(OSError):
            while data := client.recv(1 << 16):
                server.sendall(data)

    def down(self, client, server):
        with suppress(OSError), server.makefile("rb") as lines:
            for line in lines:
                *words, size = line.split()
                body = lines.read(int(size) + 2) if line.startswith((b"MSG", b"HMSG")) else b""
                if line.startswith(b"MSG") and re.search(rb'"duplicate": ?true', body):
                    self.repeats += 1
                    line, body = b" ".join([*words, b"%d\r\n" % len(WRONG)]), WRONG + b"\r\n"
                client.sendall(line + body)


def test_a_repeat_of_a_stored_write_is_not_taken_for_another_leaders(tmp_path):
    with Nats(tmp_path / "nats") as server, ThreadPoolExecutor() as pool:
        newer = Newer(server)
        with newer.listener, Shared(tmp_path, SimpleNamespace(url=newer.url)) as site:
            leader = site.coordinator
            next(it for it in site.coordinators if it is not leader).kill()
            server.process.send_signal(signal.SIGSTOP)
            change = pool.submit(leader.call, "Site/SetPlace", name="during")
            time.sleep(2)
            server.process.send_signal(signal.SIGCONT)
            assert change.result()["name"] == "during" and newer.repeats > 0
            assert [it["name"] for it in site.ask("place", "list")] == ["during"]
