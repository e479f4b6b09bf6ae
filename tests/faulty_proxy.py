"""An HTTP proxy on loopback in front of a cluster, which fails as a test tells it to."""

import threading
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit


class Exchange(BaseHTTPRequestHandler):
    """One request. A fault is a function of it."""

    def handle_any(self):
        self.body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.seen.append(line := f"{self.command} {urlsplit(self.path).path}")
        due = (each for each in self.server.faults if line.startswith(each[0]) and line.endswith(each[1]))
        if entry := next(due, None):
            self.server.faults.remove(entry)
            entry[2](self)
        else:
            self.answer(*self.forward())

    do_GET = do_PUT = do_POST = do_DELETE = handle_any

    def forward(self):
        connection = HTTPConnection("127.0.0.1", self.server.target)
        try:
            connection.request(self.command, self.path, self.body, dict(self.headers))
            response = connection.getresponse()
            return response.status, response.read(), {"Content-Type": response.getheader("Content-Type", "")}
        finally:
            connection.close()

    def answer(self, status, body=b"<html>Sorry</html>", headers=None):
        self.send_response(status)
        for name, value in {"Content-Type": "text/html", "Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def hang(self):
        self.server.closing.wait()

    def log_message(self, *_):
        pass


class FaultyProxy(ThreadingHTTPServer):
    def __init__(self, cluster):
        super().__init__(("127.0.0.1", 0), Exchange)
        self.target, self.url = cluster.ports["ingestion"], f"http://127.0.0.1:{self.server_port}"
        self.faults, self.seen, self.closing = [], [], threading.Event()
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()

    def fail(self, method, ending, fault, times=1):
        """Treat the next requests with this method and this end of their path in this way."""
        self.faults += [(method, ending, fault)] * times

    def __exit__(self, *_):
        self.closing.set()
        self.shutdown()
        self.server_close()
