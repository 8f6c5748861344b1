"""The finished draws of a run, kept beside its output until that is written.

A journal is a line of JSON that describes the run, and then records: a length, a checksum and an
``.npz`` of consecutive draws. It is only appended to, so a kill can tear just the last record.
"""

import glob
import hashlib
import io
import json
import os
import struct
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._run.batch import Arrays
from .access import create_like

_FRAME = struct.Struct("<QI")
_SUFFIX = ".unfinished"
_MOST_NAME_BYTES = 200
_SYNC_SECONDS = 10  # A killed process loses nothing that was flushed; a machine that dies, this.


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:8]


def _stem(out: Path) -> str:
    if len(name := os.fsencode(out.name)) <= _MOST_NAME_BYTES:
        return f"{out.name}."
    return f"{name[:_MOST_NAME_BYTES].decode(errors='ignore')}{_digest(name)}."


def journals_of(out: Path) -> list[Path]:
    return sorted(out.parent.glob(glob.escape(_stem(out)) + "[0-9a-f]" * 8 + _SUFFIX))


def described_run(path: Path) -> dict[str, Any]:
    with open(path, "rb") as file, suppress(ValueError):
        return dict(json.loads(file.readline()))
    return {}


def journal_path(out: Path, run: dict[str, Any]) -> Path:
    """Each run has its own, so that no run overwrites another's."""
    return out.with_name(_stem(out) + _digest(_heading(run)) + _SUFFIX)


def _heading(run: dict[str, Any]) -> bytes:
    return json.dumps(run, sort_keys=True).encode() + b"\n"


def _is_taken(file: Any) -> bool:
    """Otherwise it is now ours, as far as there are locks: some cluster file systems have none."""
    with suppress(ImportError):
        import portalocker

        try:
            portalocker.lock(file, portalocker.LOCK_EX | portalocker.LOCK_NB)
        except portalocker.LockException as error:
            return isinstance(error, portalocker.AlreadyLocked)
    return False


class Journal:
    def __init__(self, out: Path, run: dict[str, Any]) -> None:
        self.path, self._heading = journal_path(out, run), _heading(run)
        self._file = open(self.path, "r+b") if self.path.exists() else create_like(self.path, out)  # noqa: SIM115
        self._synced = time.monotonic()
        if _is_taken(self._file):
            self.close()
            raise InputError(f"{out}: another process is doing this very run")

    def kept(self) -> Iterator[tuple[int, Arrays]]:
        """The first draw and the arrays of each whole record. Call it before ``append``."""
        file, size = self._file, os.fstat(self._file.fileno()).st_size
        if file.readline() != self._heading:
            file.seek(0)
            file.truncate()
            file.write(self._heading)
            file.flush()
        end = file.tell()
        while end + _FRAME.size <= size:
            length, checksum = _FRAME.unpack(file.read(_FRAME.size))
            if not 0 < length <= size - end or zlib.crc32(data := file.read(length)) != checksum:
                break
            arrays = dict(np.load(io.BytesIO(data)))
            yield int(arrays.pop("first")), arrays
            end = file.tell()
        file.seek(end)
        file.truncate()

    def append(self, first: int, arrays: dict[str, Any]) -> None:
        np.savez(record := io.BytesIO(), first=first, **arrays)
        self._file.write(_FRAME.pack(len(data := record.getvalue()), zlib.crc32(data)) + data)
        self._file.flush()
        if time.monotonic() > self._synced + _SYNC_SECONDS:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def close(self) -> None:
        self._file.close()

    def remove(self) -> None:
        self.close()  # Windows removes no open file.
        self.path.unlink(missing_ok=True)
