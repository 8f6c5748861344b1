"""Reading with one-line errors, and writing atomically."""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from .._errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is of type {type(path).__name__}, but must be a file name")
    return Path(os.path.expanduser(path))


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Names the file in every error. Parsers raise all kinds of exceptions on damaged files."""
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        text = " ".join(str(error).split())[:900]
        if isinstance(error, FileNotFoundError | PermissionError | IsADirectoryError):
            text = error.strerror or text
        elif not isinstance(error, InputError):
            text = f"the file is truncated or damaged ({text or type(error).__name__})"
        raise InputError(f"{path}: {text}") from None


class _ProtectedError(InputError, PermissionError):
    pass


def check_replaceable(path: Path) -> None:
    """Renaming a draft would get around a file's protection, and destroy a pipe or a device."""
    if not path.exists() or path.is_dir():
        return
    if not path.is_file():
        raise InputError(f"{path}: this is a pipe or a device, not a file to replace")
    if not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise _ProtectedError(f"{path}: the file is write-protected")


def create_like(path: Path, model: Path) -> BinaryIO:
    """A new file, which only its owner can read if ``model`` exists and so may be private."""
    mode = 0o600 if model.exists() else 0o666
    return open(path, "x+b", opener=lambda name, flags: os.open(name, flags, mode))


def _copy_permissions(source: Path, file: BinaryIO) -> None:
    if not hasattr(os, "fchown"):  # On Windows, a file has those of its directory.
        return
    status = source.stat()
    mode = stat.S_IMODE(status.st_mode)
    with suppress(OSError):
        os.fchown(file.fileno(), status.st_uid, -1)
    try:
        os.fchown(file.fileno(), -1, status.st_gid)
    except OSError:
        mode &= ~stat.S_IRWXG  # They were meant for another group.
    os.fchmod(file.fileno(), mode)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of ``path`` only once it is complete."""
    check_replaceable(path)
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".paretobeam-{secrets.token_hex(6)}.part")
    try:
        with create_like(draft, target) as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
            with suppress(OSError):
                _copy_permissions(target, file)
        os.replace(draft, target)
    except OSError as error:
        if os.fspath(error.filename or "") == str(draft):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        with suppress(OSError):
            draft.unlink()
