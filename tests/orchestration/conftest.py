import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest


@pytest.fixture
def webhook():
    class Receiver(BaseHTTPRequestHandler):
        def do_POST(self):
            server.bodies.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

        def log_message(self, *arguments):
            pass

    server = HTTPServer(("127.0.0.1", 0), Receiver)
    server.bodies, server.setting = [], f"[notify]\nwebhook_url = 'http://127.0.0.1:{server.server_port}/secret'"
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture(autouse=True)
def _fits_are_shared(request, monkeypatch):
    if request.node.get_closest_marker("slow"):
        from tests.orchestration.shared_fits import share_fits

        share_fits(monkeypatch.setattr)
