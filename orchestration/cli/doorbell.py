"""A port whose server runs only while it is wanted. Callers are held until it is up, and then passed through."""

import socket
import socketserver
import sys
import time
from contextlib import suppress
from threading import Event, Thread

_PATIENCE_SECONDS = 120
_PIECE_BYTES = 2**16


class Doorbell(socketserver.ThreadingTCPServer):
    """Whoever starts the server behind it, on `inner_port`, asks `quiet_seconds` whether to. Both are on loopback."""

    daemon_threads = True
    # On Windows this would let two programs share the port.
    allow_reuse_address = sys.platform != "win32"
    request_queue_size = 64

    def __init__(self, port: int, inner_port: int) -> None:
        super().__init__(("127.0.0.1", port), _Visit)
        self.inner_port, self.visits, self.is_closed = inner_port, set[object](), Event()
        self.last_left = -float("inf")
        Thread(target=self.serve_forever, args=(1,), name="doorbell", daemon=True).start()

    @property
    def quiet_seconds(self) -> float:
        return 0 if self.visits else time.monotonic() - self.last_left

    def close(self) -> None:
        self.is_closed.set()
        self.shutdown()
        self.server_close()


class _Visit(socketserver.BaseRequestHandler):
    server: Doorbell

    def handle(self) -> None:
        with suppress(OSError):
            # One who only tries the port sends nothing, and wakes nobody.
            if self.request.recv(1, socket.MSG_PEEK):
                self.server.visits.add(self)
                try:
                    self._pass_through()
                finally:
                    self.server.last_left = time.monotonic()
                    self.server.visits.discard(self)

    def _pass_through(self) -> None:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            try:
                inner = socket.create_connection(("127.0.0.1", self.server.inner_port))
            except ConnectionRefusedError:
                if self.server.is_closed.wait(0.2):
                    return
                continue
            with inner:
                Thread(target=_copy, args=(self.request, inner), daemon=True).start()
                _copy(inner, self.request)
            return


def _copy(source: socket.socket, target: socket.socket) -> None:
    with suppress(OSError):
        target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while piece := source.recv(_PIECE_BYTES):
            target.sendall(piece)
    with suppress(OSError):
        target.shutdown(socket.SHUT_WR)
