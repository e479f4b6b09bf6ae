"""A relay on loopback that records all that passes, and can speak TLS to its clients."""

import selectors
import socket
import threading
from contextlib import suppress


class Relay:
    def __init__(self, target_port, tls=None):
        self._target_port, self._tls = target_port, tls
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.streams = []
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def recorded(self):
        return b"\n".join(self.streams)

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[self._listener.accept()[0]], daemon=True).start()

    def _serve(self, client):
        with suppress(OSError), client, socket.create_connection(("127.0.0.1", self._target_port)) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with self._tls.wrap_socket(client, server_side=True) if self._tls else client as near:
                self._pump(near, server)

    def _pump(self, near, far):
        with selectors.DefaultSelector() as selector:
            for source, sink in ((near, far), (far, near)):
                self.streams.append(stream := bytearray())
                selector.register(source, selectors.EVENT_READ, (sink, stream))
            while True:
                for key, _ in selector.select():
                    sink, stream = key.data
                    if not (data := key.fileobj.recv(1 << 20)):
                        return
                    stream += data
                    sink.sendall(data)
