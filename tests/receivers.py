"""A webhook, a heartbeat monitor and a mail server on loopback."""

import email
import email.policy
import json
import ssl
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

from orchestration.cli.services import free_port

PASSWORD = "mail-s3cret"


class Webhook(HTTPServer):
    """It keeps what is posted in `bodies`, unless the event is in `refuses`, and counts each GET in `beats`."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Receiver)
        self.bodies, self.beats, self.refuses = [], 0, set()
        self.url = f"http://127.0.0.1:{self.server_port}/secret"
        self.setting = f"[notify]\nwebhook_url = '{self.url}'"

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()

    def of(self, event):
        return [body for body in self.bodies if body["event"] == event]


class _Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        is_refused = body.get("event") in self.server.refuses
        self.server.bodies += [] if is_refused else [body]
        self.send_response(500 if is_refused else 204)
        self.end_headers()

    def do_GET(self):
        self.server.beats += 1
        self.send_response(200)
        self.end_headers()

    def log_message(self, *arguments):
        pass


class Mailbox:
    """It wants TLS and a login, and knows no address that starts with `nobody`. `security` may be None, for no TLS."""

    def __init__(self, folder, security="starttls"):
        import trustme
        from aiosmtpd.controller import Controller
        from aiosmtpd.smtp import AuthResult

        authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert("127.0.0.1").configure_cert(context)
        self.authority_file = folder / f"mail-authority-{security}.pem"
        authority.cert_pem.write_to_path(self.authority_file)
        self.letters, self.port = [], free_port()
        options = {
            "starttls": {"tls_context": context, "require_starttls": True, "auth_required": True},
            "tls": {"ssl_context": context, "auth_require_tls": False},
            None: {},
        }[security]

        def log_in(server, session, envelope, mechanism, given):
            return AuthResult(success=given.password == PASSWORD.encode(), handled=False)

        self._server = Controller(self, "127.0.0.1", self.port, server_hostname="mail", authenticator=log_in, **options)
        self.values = {
            "email_to": ["flu@example.org"],
            "smtp_host": "127.0.0.1",
            "smtp_port": self.port,
            "smtp_user": "bsli",
            "smtp_password": PASSWORD,
        }
        self.lines = "".join(f"{name} = {json.dumps(value)}\n" for name, value in self.values.items())

    def __enter__(self):
        self._server.start()
        return self

    def __exit__(self, *error):
        self._server.stop()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("nobody"):
            return "550 No such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.letters.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    @property
    def texts(self):
        return [letter.get_body(("plain",)).get_content().replace("\r\n", "\n") for letter in self.letters]

    def saying(self, words):
        return [text for text in self.texts if words in text]
