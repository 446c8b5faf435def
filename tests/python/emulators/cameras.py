"""A network camera that speaks VAPIX, and a V4L2 one."""

import contextlib
import hashlib
import http.server
import subprocess
import threading
import urllib.parse
import urllib.request
from pathlib import Path

import numpy as np


def md5(*parts):
    return hashlib.md5(":".join(parts).encode()).hexdigest()


class Axis(http.server.ThreadingHTTPServer):
    """With a password, it takes only Digest. Its head starts off to one side, and moves slowly."""

    daemon_threads = False

    def __init__(self, body, password=None):
        super().__init__(("127.0.0.1", 0), Vapix)
        self.body, self.password, self.is_plugged = body, password, True
        self.pan = self.wanted_pan = 40.0
        self.pan_when_streamed, self.zoom, self.aims = None, "1", set()
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def plug(self):
        self.is_plugged = True

    def unplug(self):
        self.is_plugged = False

    def close(self):
        self.unplug()
        self.shutdown()
        self.server_close()


class Vapix(http.server.BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def do_GET(self):
        url = urllib.parse.urlsplit(self.path)
        if not self.server.is_plugged:
            return
        if self.server.password and not self.is_signed():
            self.head(401, {"WWW-Authenticate": 'Digest realm="AXIS", nonce="n", qop="auth"'})
        elif url.path == "/axis-cgi/com/ptz.cgi":
            self.move(dict(urllib.parse.parse_qsl(url.query)))
        elif url.path.endswith("/video.mjpg"):
            with contextlib.suppress(OSError):
                self.stream()
        else:
            self.head(404)

    def head(self, status, headers=None):
        self.send_response(status)
        for name, value in (headers or {}).items():
            self.send_header(name, value)
        self.end_headers()

    def is_signed(self):
        scheme, _, fields = self.headers.get("Authorization", "").partition(" ")
        if scheme != "Digest":
            return False
        said = urllib.request.parse_keqv_list(urllib.request.parse_http_list(fields))
        secret, asked = md5("viewer", "AXIS", self.server.password), md5("GET", self.path)
        return said["response"] == md5(secret, "n", said["nc"], said["cnonce"], "auth", asked)

    def move(self, query):
        camera = self.server
        camera.wanted_pan = float(query.get("pan", camera.wanted_pan))
        camera.pan += np.clip(camera.wanted_pan - camera.pan, -10, 10)
        camera.zoom = query.get("zoom", camera.zoom)
        camera.aims.add((camera.pan, camera.zoom))
        answer = {
            "limits": "MinPan=-170\r\nMaxPan=170\r\nMinTilt=-20\r\nMaxTilt=90\r\n",
            "position": f"pan={camera.pan}\r\ntilt=0.01\r\nzoom={camera.zoom}\r\nautofocus=on\r\n",
        }.get(query.get("query"), "")
        self.head(200 if answer else 204)
        self.wfile.write(answer.encode())

    def stream(self):
        self.server.pan_when_streamed = self.server.pan
        self.head(200, {"Content-Type": "multipart/x-mixed-replace; boundary=myboundary"})
        while self.server.is_plugged:
            self.server.body.await_step()
            jpeg = self.server.body.jpeg()
            head = (
                f"--myboundary\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
            )
            self.wfile.write(head.encode() + jpeg + b"\r\n")


def without_tables(jpeg):
    """As a UVC camera may send it: with no Huffman tables, and no marker that says so."""
    kept, at = jpeg[:2], 2
    while jpeg[at + 1] != 0xDA:
        end = at + 2 + int.from_bytes(jpeg[at + 2 : at + 4])
        kept, at = kept + jpeg[at:end] * (jpeg[at + 1] not in (0xC4, 0xE0)), end
    return kept + jpeg[at:]


class Webcam:
    """A plain file, which `v4l2.c` makes a camera of for a process that has `env`."""

    def __init__(self, body, path, kind):
        self.body, self.path, self.kind, self.is_running = body, path, kind, True
        library, source = path.with_suffix(".so"), Path(__file__).with_name("v4l2.c")
        subprocess.run(
            ["cc", "-Wall", "-Werror", "-shared", "-fPIC", "-o", library, source], check=True
        )
        self.env = {"LD_PRELOAD": str(library), "V4L2_FRAME": str(path.with_suffix(".frame"))}
        self.plug()
        self.thread = threading.Thread(target=self.run, daemon=True)
        self.thread.start()

    def plug(self):
        self.path.touch()

    def unplug(self):
        self.path.chmod(0)
        self.path.unlink()

    def close(self):
        self.is_running = False
        self.thread.join()

    def run(self):
        while self.is_running:
            self.body.await_step()
            grey, draft = self.body.picture(), self.path.with_suffix(".draft")
            yuyv = np.dstack([grey, np.full_like(grey, 128)]).tobytes()
            draft.write_bytes(yuyv if self.kind == "yuyv" else without_tables(self.body.jpeg()))
            draft.replace(self.env["V4L2_FRAME"])
