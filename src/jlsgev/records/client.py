"""Fetch single files over HTTP: politely, with retries, and never leaving a bad one behind."""

import threading
import time
from collections.abc import Callable
from pathlib import Path

import requests
from urllib3.exceptions import InvalidHeader, ProtocolError
from urllib3.util import Retry

from jlsgev.core.errors import InputError, JlsgevError
from jlsgev.core.files import atomic

FIRST_BACKOFF = 0.5  # seconds; doubles with each retry
REQUEST_GAP = 0.05  # seconds between requests, over all connections
LONGEST_WAIT = 900  # seconds that a server may ask us to wait
TIMEOUTS = (5, 60)  # seconds to connect, and between bytes
MOST_BYTES = 2**30


class FetchError(JlsgevError):
    """A file that could not be had."""


class NotFoundError(FetchError):
    pass


class UnreachableError(FetchError):
    """The server has never answered."""


class _PassingError(FetchError):
    """A fault that another try may not meet."""


class Client:
    """Shared by threads, so that a server's request to wait holds for them all."""

    def __init__(self, base_url: str, retries: int) -> None:
        self._base_url, self._retries = base_url.rstrip("/") + "/", retries
        self._lock, self._local = threading.Lock(), threading.local()
        self._sessions: list[requests.Session] = []
        self._not_before = 0.0
        self._closed = threading.Event()
        self.answered = threading.Event()

    def close(self) -> None:
        """Also ends the waits and transfers of other threads."""
        self._closed.set()
        for session in self._sessions:
            session.close()

    def fetch(self, name: str, target: Path, check: Callable[[Path], object]) -> None:
        """Write the file to `target` only once it is whole and `check` has raised no InputError."""
        for attempt in range(self._retries + 1):
            try:
                with atomic(target) as scratch:
                    self._transfer(name, scratch)
                    try:
                        check(scratch)
                    except InputError as error:
                        cause = str(error).replace(str(scratch), name)
                        raise _PassingError(f"the server sent something else: {cause}") from None
                return
            except _PassingError as error:
                if attempt == self._retries:
                    raise FetchError(f"{str(error).rstrip('.')}, in {attempt + 1} tries") from None
                self._closed.wait(FIRST_BACKOFF * 2**attempt)

    def _wait_for_turn(self) -> None:
        while not self._closed.is_set():
            with self._lock:
                wait = self._not_before - time.monotonic()
                if wait <= 0:
                    self._not_before = time.monotonic() + REQUEST_GAP
                    return
            if wait > LONGEST_WAIT:
                raise FetchError(f"the server asks to be left alone for {wait / 60:.0f} minutes")
            self._closed.wait(wait)
        raise FetchError("interrupted")

    def _transfer(self, name: str, scratch: Path) -> None:
        self._wait_for_turn()
        if not hasattr(self._local, "session"):
            self._local.session = requests.Session()
            self._local.session.headers["User-Agent"] = "jlsgev"
            self._sessions.append(self._local.session)
        try:
            with self._local.session.get(self._base_url + name, stream=True, timeout=TIMEOUTS) as response:
                self.answered.set()
                self._check_status(response)
                self._save(response, scratch)
        except requests.RequestException as error:
            if error.args and isinstance(error.args[0], ProtocolError):  # connected, then cut off
                self.answered.set()
            if not self.answered.is_set():
                raise UnreachableError(type(error).__name__) from None
            raise _PassingError(f"the transfer was cut ({type(error).__name__})") from None

    def _check_status(self, response: requests.Response) -> None:
        status = response.status_code
        problem = f"HTTP {status} {response.reason}"
        if status in (408, 429) or status >= 500:
            try:
                wait = Retry().parse_retry_after(response.headers.get("Retry-After", "0"))
            except InvalidHeader:
                wait = 0
            with self._lock:
                self._not_before = max(self._not_before, time.monotonic() + wait)
            raise _PassingError(problem)
        if status != 200:
            raise NotFoundError(problem) if status == 404 else FetchError(problem)

    def _save(self, response: requests.Response, scratch: Path) -> None:
        start = piece = b""
        with scratch.open("wb") as file:
            for piece in response.iter_content(2**16):
                start = start or piece
                file.write(piece)
                if file.tell() > MOST_BYTES:
                    raise FetchError(f"larger than the limit of {MOST_BYTES // 2**20} MiB")
                if self._closed.is_set():
                    raise FetchError("interrupted")
        # Without a stated length or gzip's checksum, a cut shows only as an unfinished line.
        framed = "Content-Length" in response.headers or "Transfer-Encoding" in response.headers
        if not (framed or start.startswith(b"\x1f\x8b") or piece.endswith(b"\n")):
            raise _PassingError("the transfer was cut")
