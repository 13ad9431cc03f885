"""An HTTP PUT that listens while it sends.

A server that refuses a file, for its token or its size, answers at once and stops reading. `http.client` reads only
after it has sent everything, so it would report a broken connection instead of the answer.
"""

import contextlib
import http.client
import io
import re
import select
import socket
import ssl
from collections.abc import Mapping
from typing import BinaryIO, cast

_BLOCK_BYTES = 2**14
_CONTINUE_WAIT_S = 1.0
"""How long to wait for "100 Continue", which not every server sends."""
_LONGEST_ANSWER_BYTES = 2**16
_END_OF_HEADERS = re.compile(rb"\r?\n\r?\n")


def put_file(
    connection: http.client.HTTPConnection, target: str, headers: Mapping[str, str], file: BinaryIO, *, ask_first: bool
) -> http.client.HTTPResponse:
    """Send `file`, and return the status and headers of the answer. A success means that all of it was sent.

    With `ask_first`, the server gets a moment to refuse before any of the file is sent. That is the surer way: on some
    systems an answer is lost if the server hangs up while data is still arriving.
    """
    connection.putrequest("PUT", target)
    for name, value in {**headers, **({"Expect": "100-continue"} if ask_first else {})}.items():
        connection.putheader(name, value)
    connection.endheaders()
    answer = _AnswerReader(connection.sock)
    try:
        if ask_first:
            answer.receive(_CONTINUE_WAIT_S)
        _send_unless_refused(connection.sock, file, answer)
    except OSError:
        # The answer may have come in just before the connection broke.
        with contextlib.suppress(OSError):
            answer.wait(_CONTINUE_WAIT_S)
        if not answer.is_refusal:
            raise
    return answer.wait(connection.timeout)


def _send_unless_refused(sock: socket.socket, file: BinaryIO, answer: "_AnswerReader") -> None:
    while not answer.is_refusal:
        listened_to = [] if answer.response else [sock]
        readable, writable, _ = select.select(listened_to, [sock], [], sock.gettimeout())
        if readable:
            answer.receive(0)
        elif not writable:
            raise TimeoutError
        elif block := file.read(_BLOCK_BYTES):
            sock.sendall(block)
        else:
            return


class _AnswerReader:
    """Collects a server's answer as it arrives, up to the end of its headers. Interim answers (1xx) are dropped."""

    def __init__(self, sock: socket.socket) -> None:
        self._socket, self._received = sock, b""
        self.response: http.client.HTTPResponse | None = None

    @property
    def is_refusal(self) -> bool:
        return self.response is not None and self.response.status >= 300

    def wait(self, timeout_s: float | None) -> http.client.HTTPResponse:
        """Return the answer once it is complete."""
        while not self.response:
            if not self.receive(timeout_s):
                raise TimeoutError
        return self.response

    def receive(self, timeout_s: float | None) -> bool:
        """Take in what arrives within the time, and return whether anything did. TLS's own messages do not count."""
        usual_s = self._socket.gettimeout()
        # A timeout of exactly 0 would report "nothing yet" by other exceptions, which differ with TLS.
        self._socket.settimeout(timeout_s if timeout_s is None else max(timeout_s, 0.001))
        try:
            data = self._socket.recv(_LONGEST_ANSWER_BYTES)
        except (TimeoutError, ssl.SSLWantReadError):  # The latter, when Windows' coarse clock leaves exactly no time.
            return False
        finally:
            self._socket.settimeout(usual_s)
        if not data or len(self._received) > _LONGEST_ANSWER_BYTES:
            raise http.client.HTTPException
        self._received += data
        while not self.response and (end := _END_OF_HEADERS.search(self._received)):
            head, self._received = self._received[: end.end()], self._received[end.end() :]
            if not re.match(rb"HTTP/\S+ 1\d\d\b", head):
                self.response = _parsed(head)
        return True


def _parsed(head: bytes) -> http.client.HTTPResponse:
    """Parse a status line and headers with the standard library, which wants something like a socket."""

    class Replay:
        def makefile(self, _mode: str) -> BinaryIO:
            return io.BytesIO(head)

    response = http.client.HTTPResponse(cast(socket.socket, Replay()))
    response.begin()
    return response
