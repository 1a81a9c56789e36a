"""An OpenID Connect provider on loopback, with one user."""

import json
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from urllib.parse import parse_qsl, urlencode, urlsplit

from joserfc import jwt
from joserfc.jwk import ECKey

CLIENT = "console"
USER = {"sub": "1", "name": "Test", "email": "test@example.org"}


class Provider(BaseHTTPRequestHandler):
    def do_GET(self):
        url, issuer = urlsplit(self.path), self.server.issuer
        asked = dict(parse_qsl(url.query))
        if url.path == "/authorize":
            # The code is the nonce, so that nothing need be remembered.
            back = f"{asked['redirect_uri']}?{urlencode({'state': asked['state'], 'code': asked['nonce']})}"
            self.reply(f'<a href="{back}">Allow</a>', "text/html")
        elif url.path == "/keys":
            self.reply(json.dumps({"keys": [self.server.key.as_dict(private=False)]}))
        else:
            places = {"authorization_endpoint": "authorize", "token_endpoint": "token", "jwks_uri": "keys"}
            about = {"issuer": issuer, "id_token_signing_alg_values_supported": ["ES256"]}
            self.reply(json.dumps(about | {name: f"{issuer}/{path}" for name, path in places.items()}))

    def do_POST(self):
        asked = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        now = int(time.time())
        claims = USER | {"iss": self.server.issuer, "aud": CLIENT, "nonce": asked["code"], "iat": now, "exp": now + 600}
        token = jwt.encode({"alg": "ES256", "kid": "key"}, claims, self.server.key)
        self.reply(json.dumps({"access_token": "access", "token_type": "Bearer", "id_token": token}))

    def reply(self, body, kind="application/json"):
        self.send_response(200)
        self.send_header("Content-Type", kind)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@contextmanager
def identity_provider():
    """Gives the address of its metadata."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Provider) as server:
        server.issuer = f"http://127.0.0.1:{server.server_port}"
        server.key = ECKey.generate_key("P-256", {"kid": "key"})
        Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"{server.issuer}/.well-known/openid-configuration"
        finally:
            server.shutdown()
