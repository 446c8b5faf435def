"""A slow network between a host and a device."""

import contextlib
import math
import queue
import socket
import threading
import time
from collections.abc import Callable


def in_background(work: Callable[..., None], *arguments: object) -> None:
    threading.Thread(target=work, args=arguments, daemon=True).start()


class SlowLink:
    """A TCP proxy. What the device sends waits in a queue without a limit, for each connection."""

    def __init__(self, port: int, delay_s: float = 0, bytes_a_second: float = math.inf) -> None:
        self.device_port, self.delay_s, self.bytes_a_second = port, delay_s, bytes_a_second
        self.server = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self.server.getsockname()[1]}"
        in_background(self.accept)

    def close(self) -> None:
        self.server.shutdown(socket.SHUT_RDWR)
        self.server.close()

    def accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                in_background(self.join, self.server.accept()[0])

    def join(self, host: socket.socket) -> None:
        waiting: queue.SimpleQueue[tuple[float, bytes]] = queue.SimpleQueue()
        address = ("127.0.0.1", self.device_port)
        with contextlib.suppress(OSError), host, socket.create_connection(address) as device:
            for end in (host, device):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            in_background(self.collect, device, waiting)
            in_background(self.deliver, waiting, host)
            with contextlib.suppress(OSError):
                while data := host.recv(1 << 16):
                    device.sendall(data)
            device.shutdown(socket.SHUT_RDWR)

    def collect(self, device: socket.socket, waiting: queue.SimpleQueue) -> None:
        with contextlib.suppress(OSError):
            while data := device.recv(1 << 16):
                waiting.put((time.monotonic() + self.delay_s, data))
        waiting.put((0, b""))

    def deliver(self, waiting: queue.SimpleQueue, host: socket.socket) -> None:
        with contextlib.suppress(OSError):
            for due, data in iter(waiting.get, (0, b"")):
                time.sleep(max(due - time.monotonic(), 0) + len(data) / self.bytes_a_second)
                host.sendall(data)
            host.shutdown(socket.SHUT_RDWR)
