"""An encoder named by its hub id, against a stand-in for the hub on loopback, under a private authority."""

import hashlib
import json
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import trustme

from orchestration.cli.services import free_port
from tests.real_encoder import minilm_folder
from tests.support import new_home
from tests.warehouse.loopback import serve_tls

AUTHORITY = trustme.CA()
COMMIT = "a1" * 20
FIND = """
import datetime, sys
from pathlib import Path
from orchestration.stages.learning.encoders import find_adapter
from orchestration.run import Run
from orchestration.settings import load_settings
from warehouse.home import Home
home = Home(Path(sys.argv[1]))
for root in sys.argv[2:]:
    if root:
        import ssl, truststore._openssl as system
        nowhere = ssl.get_default_verify_paths()._replace(cafile=None, capath=None)
        ssl.get_default_verify_paths, system._CA_FILE_CANDIDATES = lambda: nowhere, [root]
    adapter = find_adapter(Run(home, load_settings(home), datetime.date(2025, 12, 19)))
    print(adapter.name, adapter.revision, adapter.note)
"""


@pytest.fixture
def hub():
    names = ["config.json", "model.safetensors", "tokenizer.json", "tokenizer_config.json"]
    files = {name: (minilm_folder() / name).read_bytes() for name in names}
    etags = {name: hashlib.sha1(data).hexdigest() for name, data in files.items()}

    class Hub(BaseHTTPRequestHandler):
        def do_GET(self):
            name = self.path.split("?")[0].rpartition("/")[2]
            if "/tree/" in self.path:
                found = [{"type": "file", "path": n, "size": len(data), "oid": etags[n]} for n, data in files.items()]
            else:
                found = {"id": "org/encoder", "sha": COMMIT, "siblings": [{"rfilename": n} for n in files]}
            body = files.get(name) or json.dumps(found).encode()
            self.send_response(200)
            for header, value in (
                ("X-Repo-Commit", COMMIT),
                ("ETag", etags.get(name, "0")),
                ("Content-Length", len(body)),
            ):
                self.send_header(header, str(value))
            self.end_headers()
            if self.command == "GET":
                self.wfile.write(body)

        do_HEAD = do_GET

        def log_message(self, *arguments):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Hub)
    serve_tls(server, AUTHORITY.issue_cert("127.0.0.1"))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield server.server_port
    server.shutdown()
    server.server_close()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux's store of certificates can be stood in for")
def test_a_hub_model_is_fetched_once_its_authority_is_installed_and_then_needs_no_network(hub, tmp_path):
    home = new_home(tmp_path / "home", encoder="org/encoder")

    def find(port, *roots):
        environment = {"HF_ENDPOINT": f"https://127.0.0.1:{port}", "HF_HOME": str(tmp_path / "cache")}
        environment |= {"HF_HUB_DISABLE_TELEMETRY": "1", "HF_HUB_DISABLE_XET": "1"}
        command = [sys.executable, "-c", FIND, home.root, *roots]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=180)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    AUTHORITY.cert_pem.write_to_path(tmp_path / "system.pem")
    [closed] = find(free_port(), "")
    untrusted, fetched = find(hub, "", tmp_path / "system.pem")
    assert "org/encoder could not be fetched from the hub. The connection failed" in closed
    assert "could not be fetched from the hub. Its certificate is not trusted" in untrusted
    assert [fetched] == find(free_port(), "") == [f"org/encoder {COMMIT} None"]
