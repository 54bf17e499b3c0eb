"""A tile server on loopback, for the tests."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class TileServer(ThreadingHTTPServer):
    """`respond(zoom, x, y)` returns a status, headers and a body.

    `requests` records each tile and its headers.
    """

    daemon_threads = False

    def __init__(self, respond):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.respond, self.requests = respond, []
        self.address = f"http://127.0.0.1:{self.server_port}/{{z}}/{{x}}/{{y}}.png"
        self._thread = threading.Thread(target=self.serve_forever, args=(0.01,))
        self._thread.start()

    def stop(self):
        self.shutdown()
        self._thread.join()
        self.server_close()

    def handle_error(self, request, client_address):
        """Ignore errors, since the client disconnects from a tile that it no longer needs."""


class _Handler(BaseHTTPRequestHandler):
    timeout = 2

    def do_GET(self):
        tile = tuple(map(int, self.path.strip("/").removesuffix(".png").split("/")))
        self.server.requests.append((tile, self.headers))
        status, headers, body = self.server.respond(*tile)
        self.send_response(status)
        for name, value in {"Content-Length": len(body), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
