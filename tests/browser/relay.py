"""A line between the browser and a server on loopback, which a test can slow, cut or lead to another server."""

import contextlib
import socket
import socketserver
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit


class Relay(socketserver.ThreadingTCPServer):
    """While ``is_deaf``, the line stays open and loses all that the browser sends.

    ``delay`` is the seconds that it adds to a round trip, half on each way.
    """

    daemon_threads = True
    request_queue_size = 64

    def __init__(self, server, delay=0):
        super().__init__(("127.0.0.1", 0), None)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.target, self.delay, self.is_deaf, self.ends = server, delay, False, []
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def finish_request(self, near, _):
        if target := self.target:
            with socket.create_connection(("127.0.0.1", urlsplit(target.url).port)) as far:
                self.ends += [near, far]
                threading.Thread(target=self._pass_on, args=(near, far, True), daemon=True).start()
                self._pass_on(far, near, False)

    def _pass_on(self, source, sink, is_from_browser):
        def deliver(due, data):
            time.sleep(max(due - time.monotonic(), 0))
            sink.sendall(data)

        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with ThreadPoolExecutor(1) as in_order:
                while data := source.recv(2**16):
                    if not (is_from_browser and self.is_deaf):
                        in_order.submit(deliver, time.monotonic() + self.delay / 2, data)
            sink.shutdown(socket.SHUT_RDWR)

    def cut(self):
        self.target, self.is_deaf = None, False
        while self.ends:
            with contextlib.suppress(OSError):
                self.ends.pop().shutdown(socket.SHUT_RDWR)
