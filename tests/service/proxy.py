"""A loopback proxy in front of a test's own Redis, which loses or delays what passes through it."""

import socket
from contextlib import suppress
from threading import Event, Thread


class Proxy:
    def __init__(self, server_port):
        self._server_port, self._listener = server_port, socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        self.is_flowing, self.has_struck, self.may_deliver, self.has_delivered = Event(), Event(), Event(), Event()
        self.is_flowing.set()
        self._fault = None
        Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.is_flowing.set()
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def strike(self, fault, *words):
        """Once, at the next request that has all of `words`.

        | fault | the request | the client's connection |
        | `reply` | is applied | closes |
        | `silence` | is applied | stays open, with no reply |
        | `request` | is lost | closes |
        | `delay` | arrives after `may_deliver` | closes |
        | `hang` | is applied | hangs, as all others do until `is_flowing` |
        """
        for event in (self.has_struck, self.may_deliver, self.has_delivered):
            event.clear()
        self._fault = fault, words

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        is_muted, was_answered = Event(), Event()

        def pass_replies():
            with suppress(OSError):
                while reply := server.recv(2**16):
                    self.is_flowing.wait()
                    was_answered.set() if is_muted.is_set() else client.sendall(reply)
                client.shutdown(socket.SHUT_RDWR)

        with suppress(OSError), client, socket.create_connection(("127.0.0.1", self._server_port)) as server:
            Thread(target=pass_replies, daemon=True).start()
            while request := client.recv(2**20):
                self.is_flowing.wait()
                fault = None
                if self._fault and all(word in request for word in self._fault[1]):
                    (fault, _), self._fault = self._fault, None
                    self.is_flowing.clear() if fault == "hang" else is_muted.set()
                    self.has_struck.set()
                if fault in ("request", "delay"):
                    client.shutdown(socket.SHUT_RDWR)
                    if fault == "request":
                        break
                    self.may_deliver.wait(60)
                server.sendall(request)
                if fault in ("reply", "delay"):
                    was_answered.wait(60)
                    self.has_delivered.set()
                    break
            server.shutdown(socket.SHUT_RDWR)
