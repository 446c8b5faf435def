"""What joins an emulated device to its host: a pseudo-terminal, or a socket."""

import contextlib
import ctypes
import fcntl
import os
import random
import select
import socket
import struct
import threading
import time
import tty

TCGETS2 = 0x802C542A
TICK_S = 0.005
IN_OPEN = 0x20
LIBC = ctypes.CDLL(None)


class Device:
    """Takes bytes and time, and leaves what it sends in `outbox`."""

    baud = None  # Any will do.

    def __init__(self, body):
        self.body, self.inbox, self.outbox, self.due = body, b"", [], {}

    def receive(self, data):
        self.inbox += data
        while self.inbox and (used := self.parse(self.inbox)):
            self.inbox = self.inbox[used:]

    def parse(self, data):
        """Obeys the command that some bytes start with, and says how many it took."""
        raise NotImplementedError

    def tick(self):
        pass

    def on_open(self):
        """The host has opened the serial port, which asserts DTR."""

    def is_due(self, period_s):
        now, due = time.monotonic(), self.due.get(period_s, 0)
        if now >= due:
            self.due[period_s] = max(due + period_s, now)
        return now >= due


class Line:
    def __init__(self, device):
        self.device, self.lock, self.is_running = device, threading.Lock(), True
        self.thread = threading.Thread(target=self.run, daemon=True)
        self.thread.start()

    def run(self):
        while self.is_running:
            time.sleep(TICK_S)
            with self.lock, contextlib.suppress(OSError):
                if data := self.read():
                    self.device.receive(data)
                self.device.tick()
                messages, self.device.outbox = self.device.outbox, []
                for message in messages:
                    self.write(message)

    def close(self):
        self.is_running = False
        self.thread.join()


class Serial(Line):
    """It splits messages and damages one in a hundred. At a wrong baud rate, all is noise."""

    def __init__(self, device, path, damage=0.01):
        self.path, self.damage, self.random = path, damage, random.Random(1)
        self.port = str(path)
        self.plug()
        super().__init__(device)

    def plug(self):
        ends = os.openpty()
        tty.setraw(ends[1])
        os.set_blocking(ends[0], False)
        self.openings = LIBC.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)
        assert LIBC.inotify_add_watch(self.openings, os.ttyname(ends[1]).encode(), IN_OPEN) >= 0
        self.unsent, self.ends = b"", ends
        self.path.symlink_to(os.ttyname(ends[1]))

    def unplug(self):
        with self.lock:
            self.path.unlink()
            for end in [*self.ends, self.openings]:
                os.close(end)
            self.ends = None

    def is_in_tune(self):
        (baud,) = struct.unpack_from("I", fcntl.ioctl(self.ends[1], TCGETS2, bytes(44)), 40)
        return self.device.baud in (None, baud)

    def read(self):
        if not self.ends:
            return b""
        self.flush()
        with contextlib.suppress(BlockingIOError):
            os.read(self.openings, 4096)
            self.device.on_open()
        data = os.read(self.ends[0], 4096) if select.select([self.ends[0]], [], [], 0)[0] else b""
        return data if self.is_in_tune() else b""

    def write(self, message):
        if not self.ends or len(self.unsent) > 100_000:
            return
        message = bytearray(message if self.is_in_tune() else self.random.randbytes(len(message)))
        if self.random.random() < self.damage:
            message[self.random.randrange(len(message))] ^= 0xFF
        cut = self.random.randint(0, len(message)) if self.damage else len(message)
        self.unsent += message[:cut]
        self.flush()
        self.unsent += message[cut:]

    def flush(self):
        with contextlib.suppress(BlockingIOError):
            while self.unsent:
                self.unsent = self.unsent[os.write(self.ends[0], self.unsent) :]

    def close(self):
        super().close()
        if self.ends:
            self.unplug()


class Udp(Line):
    """It answers whoever spoke last."""

    def __init__(self, device):
        self.socket, self.host = socket.socket(type=socket.SOCK_DGRAM), None
        self.socket.bind(("127.0.0.1", 0))
        self.port = f"udp://127.0.0.1:{self.socket.getsockname()[1]}"
        super().__init__(device)

    def read(self):
        data = b""
        while select.select([self.socket], [], [], 0)[0]:
            datagram, self.host = self.socket.recvfrom(4096)
            data += datagram
        return data

    def write(self, message):
        self.socket.sendto(message, self.host)


class Tcp(Line):
    """A bridge to a serial port, which serves its newest client."""

    def __init__(self, device: Device) -> None:
        self.server, self.host = socket.create_server(("127.0.0.1", 0)), None
        self.port = self.server.getsockname()[1]
        super().__init__(device)

    def read(self) -> bytes:
        if select.select([self.server], [], [], 0)[0]:
            self.host = self.server.accept()[0]
            self.host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        is_ready = self.host and select.select([self.host], [], [], 0)[0]
        return self.host.recv(4096) if is_ready else b""

    def write(self, message: bytes) -> None:
        if self.host:
            self.host.sendall(message)
