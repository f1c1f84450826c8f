"""A downloader for pooch that shows progress and gives up on time.

A socket's timeout does not cover the name lookup, and starts again for each of a host's IP addresses.
So the request runs in a thread, and the caller keeps the clock.
"""

import queue
import threading
from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path

import pooch
from tqdm import tqdm

_STALL_SECONDS = 10.0


class TransferError(Exception):
    """One address did not deliver. The message says why, in a few words."""


def transfer(url: str, path: str, _pooch: object, *, size: int, patience: float) -> None:
    """Saves `url`, of at most `size` bytes, waiting `patience` seconds for it to start."""
    with closing(_Pipe()) as pipe, Path(path).open("wb") as file:
        threading.Thread(target=pipe.fill_from, args=(url,), daemon=True).start()
        chunks = pipe.chunks(patience)
        # No bar before the first bytes, so that being offline prints nothing.
        first = next(chunks, b"")
        with tqdm(desc=url.rpartition("/")[2], total=size, unit="B", unit_scale=True) as progress:
            for chunk in chain([first], chunks):
                if file.tell() + len(chunk) > size:
                    raise TransferError("what arrived is larger than the published file")
                progress.update(file.write(chunk))


class _Pipe:
    """A file for pooch to write to in one thread, and for `transfer` to read in another."""

    def __init__(self) -> None:
        self._arrivals: queue.SimpleQueue[bytes | Exception | None] = queue.SimpleQueue()
        self._closed = False

    def fill_from(self, url: str) -> None:
        try:
            # This timeout only ends a thread that the reader has already given up on.
            pooch.HTTPDownloader(timeout=2 * _STALL_SECONDS)(url, self, None)
        except Exception as error:
            self._arrivals.put(error)
        else:
            self._arrivals.put(None)

    def chunks(self, patience: float) -> Iterator[bytes]:
        started = False
        while True:
            try:
                arrival = self._arrivals.get(timeout=_STALL_SECONDS if started else patience)
            except queue.Empty:
                raise TransferError("the transfer stalled" if started else "no answer in time") from None
            if arrival is None:
                return
            if isinstance(arrival, Exception):
                if (response := getattr(arrival, "response", None)) is not None:
                    raise TransferError(f"the server answered {response.status_code} {response.reason}")
                reason = "the transfer was cut short" if started else "the connection failed"
                raise TransferError(f"{reason} ({type(arrival).__name__})")
            started = True
            yield arrival

    def write(self, chunk: bytes) -> None:
        if self._closed:
            raise BrokenPipeError
        self._arrivals.put(chunk)

    def flush(self) -> None:
        """pooch calls this after each write; nothing is held back."""

    def close(self) -> None:
        self._closed = True
