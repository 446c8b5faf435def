"""A webhook's receiver and a mail server, on loopback, that can be taken down."""

import email
import email.policy
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from standardwebhooks import Webhook

from harness import free_port


class Hook:
    """Keeps what it takes. While `status` is no success, it only counts."""

    def __init__(self):
        self.taken, self.refused, self.status, self.location = [], 0, 200, None
        self.may_answer, hook = threading.Event(), self
        self.may_answer.set()

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body, status = self.rfile.read(int(self.headers["Content-Length"])), hook.status
                if status == 200:
                    hook.taken.append((dict(self.headers), body))
                else:
                    hook.refused += 1
                hook.may_answer.wait()
                self.send_response(status)
                if hook.location:
                    self.send_header("Location", hook.location)
                self.end_headers()

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.server.handle_error = lambda *_: None
        self.url = f"http://127.0.0.1:{self.server.server_port}/secret-path"
        threading.Thread(target=self.server.serve_forever, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.may_answer.set()
        self.server.shutdown()
        self.server.server_close()

    def verified(self, secret):
        """Each message once, by its id, as the standard asks of a receiver."""
        checker, taken = Webhook(secret), list(self.taken)
        return list({it["webhook-id"]: checker.verify(body, it) for it, body in taken}.values())


class Mailbox:
    """It does not listen until it is started."""

    def __init__(self):
        self.port, self.mails, self.server = free_port(), [], None
        self.url = f"smtp://127.0.0.1:{self.port}"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.server:
            self.server.stop()

    def start(self):
        self.server = Controller(self, hostname="127.0.0.1", port=self.port)
        self.server.start()

    async def handle_DATA(self, _server, _session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.mails.append((envelope.rcpt_tos, mail))
        return "250 OK"
