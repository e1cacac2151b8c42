"""A link to S3 that counts what passes, and can be slow or fail. The tests of the Python package use it too.

It is a proxy on loopback, in front of the server that `tests/with-minio.sh` starts.
"""

import hashlib
import hmac
import http.client
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Literal, Self, TypeAlias
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

Fate: TypeAlias = Literal["passes", "is lost", "loses its answer", "has its answer cut", "is throttled", "is paged"]

SLOW_DOWN = b"<Error><Code>SlowDown</Code><Message>Please reduce your request rate.</Message></Error>"


@dataclass
class Request:
    """A request and its answer. `sent` and `received` count the headers too."""

    method: str
    target: str
    body: bytes
    sent: int
    start: float
    received: int = 0
    end: float = 0.0


class Link(ThreadingHTTPServer):
    """Holds each request back for `delay` seconds, and then deals with it as `fate` says."""

    request_queue_size = 256

    def __init__(self, delay: float = 0.0) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream = urlsplit(os.environ["AWS_ENDPOINT_URL"]).netloc
        self.endpoint = f"http://127.0.0.1:{self.server_address[1]}"
        self.delay = delay
        self.fate: Callable[[Request], Fate] = lambda _: "passes"
        self.log: list[Request] = []
        self.relaying: set[object] = set()

    def __enter__(self) -> Self:
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.shutdown()
        self.server_close()

    @property
    def under_way(self) -> int:
        return len(self.relaying)

    def take_log(self) -> list[Request]:
        taken, self.log = self.log, []
        return taken

    def call(self, method: str, target: str, body: bytes = b"", service: str = "s3") -> bytes:
        """Makes a request of our own of the server, which must succeed."""
        with closing(http.client.HTTPConnection(self.upstream)) as connection:
            connection.request(method, target, body, _signed(self.upstream, method, target, body, service))
            answer = connection.getresponse()
            content = answer.read()
        if answer.status >= 300:
            raise OSError(f"{method} {target}: {answer.status} {content!r}")
        return content


def round_trips(requests: list[Request]) -> int:
    """The most requests of which each started only after the one before was answered."""
    count, free_from = 0, 0.0
    for request in sorted(requests, key=lambda request: request.end):
        if request.start >= free_from:
            count, free_from = count + 1, request.end
    return count


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Link

    def handle(self) -> None:
        # A client hangs up on a request that it no longer needs.
        with closing(http.client.HTTPConnection(self.server.upstream)) as self.onward, suppress(ConnectionError):
            super().handle()

    def track(self) -> None:
        self.server.relaying.add(self)
        try:
            self.relay()
        finally:
            self.server.relaying.remove(self)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = track

    def relay(self) -> None:
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        sent = len(self.requestline) + len(str(self.headers)) + len(body)
        request = Request(self.command, self.path, body, sent, time.monotonic())
        self.server.log.append(request)
        fate = self.server.fate(request)
        time.sleep(self.server.delay)

        if fate == "is throttled":
            status, headers, content = 503, [("Content-Length", str(len(SLOW_DOWN)))], SLOW_DOWN
        elif fate == "is lost":
            return self.hang_up()
        else:
            status, headers, content = self.forward(body, is_paged=fate == "is paged")
        if fate == "loses its answer":
            return self.hang_up()

        head = f"HTTP/1.1 {status} \r\n" + "".join(f"{name}: {value}\r\n" for name, value in headers) + "\r\n"
        answer = head.encode() + (b"" if self.command == "HEAD" else content)
        request.received, request.end = len(answer), time.monotonic()
        if fate == "has its answer cut":
            self.wfile.write(answer[: len(answer) - len(content) // 2 - 1])
            return self.hang_up()
        self.wfile.write(answer)

    def forward(self, body: bytes, is_paged: bool) -> tuple[int, list[tuple[str, str]], bytes]:
        target, headers = self.path, dict(self.headers.items())
        if is_paged and "list-type=2" in target:
            target += "&max-keys=2"
            headers = _signed(self.server.upstream, self.command, target, body, "s3")

        self.onward.request(self.command, target, body or None, headers)
        answer = self.onward.getresponse()
        content = answer.read()
        kept = [(name, value) for name, value in answer.getheaders() if name.lower() != "transfer-encoding"]
        length = [] if answer.getheader("Content-Length") else [("Content-Length", str(len(content)))]
        return answer.status, kept + length, content

    def hang_up(self) -> None:
        self.close_connection = True
        with suppress(OSError):
            self.connection.shutdown(socket.SHUT_RDWR)


def _signed(host: str, method: str, target: str, body: bytes, service: str) -> dict[str, str]:
    """The headers of a request under AWS's signature version 4."""
    now = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    headers = {"host": host, "x-amz-content-sha256": hashlib.sha256(body).hexdigest(), "x-amz-date": now}
    names = ";".join(headers)
    path, _, query = target.partition("?")
    query = urlencode(sorted(parse_qsl(query, keep_blank_values=True)), quote_via=quote)
    lines = "".join(f"{name}:{value}\n" for name, value in headers.items())
    canonical = "\n".join([method, path, query, lines, names, headers["x-amz-content-sha256"]])

    scope = [now[:8], os.environ["AWS_REGION"], service, "aws4_request"]
    text = "\n".join(["AWS4-HMAC-SHA256", now, "/".join(scope), hashlib.sha256(canonical.encode()).hexdigest()])
    key = f"AWS4{os.environ['AWS_SECRET_ACCESS_KEY']}".encode()
    for part in [*scope, text]:
        key = hmac.digest(key, part.encode(), "sha256")

    credential = "/".join([os.environ["AWS_ACCESS_KEY_ID"], *scope])
    headers["authorization"] = f"AWS4-HMAC-SHA256 Credential={credential}, SignedHeaders={names}, Signature={key.hex()}"
    return headers | ({"content-type": "application/x-www-form-urlencoded"} if service == "sts" else {})
