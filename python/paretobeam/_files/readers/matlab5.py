"""MATLAB files from v5 to v7.

SciPy reads only whole variables, cannot tell from a header what is complex or inside a struct, and
crashes on a damaged type code. So the elements are walked here, and only the chosen one is read.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ..._checks import Array
from .stored import MOST_BYTES, Stored, dense

_MATRIX, _COMPRESSED = 14, 15
_TYPES = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_CELL, _STRUCT, _OLD_OBJECT, _TEXT, _SPARSE, _OBJECT = 1, 2, 3, 4, 5, 17
_CLASSES = dict(
    enumerate(["f8", "f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], _SPARSE)
)
_COMPLEX, _LOGICAL = 0x800, 0x200
_BLOCK = 2**16
_MOST_HEADER_BYTES = 2**20


class _Variable:
    """The bytes of a top-level element, inflated on the way. Moving forwards is cheap."""

    def __init__(self, path: Path, order: str, start: int, size: int, compressed: bool) -> None:
        self.path, self.order = path, order
        self._start, self._end, self._compressed = start, start + size, compressed
        self._rewind()

    def _rewind(self) -> None:
        self.at, self._next, self._inflater = 0, self._start, zlib.decompressobj()

    def _raw(self, size: int) -> bytes:
        with open(self.path, "rb") as file:
            file.seek(self._next)
            data = file.read(max(0, min(size, self._end - self._next)))
        self._next += len(data)
        return data

    def read(self, size: int) -> bytes:
        parts, left = [], size
        while left > 0:
            if self._compressed:
                packed = self._inflater.unconsumed_tail or self._raw(_BLOCK)
                part = self._inflater.decompress(packed, left)
            else:
                packed = part = self._raw(left)
            if not (packed or part):
                raise ValueError("it ends inside a variable")
            parts.append(part)
            left -= len(part)
        self.at += size
        return b"".join(parts)

    def seek(self, place: int) -> None:
        if not self._compressed:
            self.at, self._next = place, self._start + place
        elif place < self.at:
            self._rewind()
        while self.at < place:
            self.read(min(place - self.at, 16 * _BLOCK))

    def verify(self) -> None:
        """The checksum of compressed data is at its end."""
        while self._compressed and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._raw(_BLOCK)
            inflated = self._inflater.decompress(packed, 16 * _BLOCK)
            if not (packed or inflated):
                raise ValueError("it ends inside a variable")
            self.at += len(inflated)

    def tag(self) -> tuple[int, int]:
        return struct.unpack(self.order + "II", self.read(8))

    def element(self, most: int = _MOST_HEADER_BYTES) -> tuple[int, bytes]:
        """Its type and its data."""
        self.seek(self.at + -self.at % 8)
        tag = self.read(8)
        kind, size = struct.unpack(self.order + "II", tag)
        if kind >> 16:  # Up to four bytes share the tag.
            return kind & 0xFFFF, tag[4 : 4 + (kind >> 16)]
        if size > most:
            raise ValueError("an element is larger than its array")
        return kind, self.read(size)

    def numbers(self, most: int = _MOST_HEADER_BYTES) -> Array:
        kind, data = self.element(most)
        if kind not in _TYPES:
            raise ValueError(f"unknown number type {kind}")
        return np.frombuffer(data, self.order + _TYPES[kind])

    def text(self) -> str:
        return self.element()[1].decode("latin-1")


def entries(path: Path, order: str) -> Iterator[Stored]:
    end, at = path.stat().st_size, 128
    while at < end:
        kind, size = _Variable(path, order, at, 8, False).tag()
        if kind == _COMPRESSED:
            variable = _Variable(path, order, at + 8, size, True)
        elif kind == _MATRIX:
            variable = _Variable(path, order, at, size + 8, False)
        else:
            raise ValueError(f"unknown element type {kind}")
        at += 8 + size
        for entry in _matrix(variable, None):
            if at > end and math.prod(entry.shape) * entry.item_bytes <= MOST_BYTES:
                raise ValueError(f"it ends inside {entry.name}")
            yield entry


def _matrix(source: _Variable, path: str | None) -> Iterator[Stored]:
    """A top-level one has its name in it. An inner one is left at its end."""
    source.seek(source.at + -source.at % 8)
    kind, size = source.tag()
    end = source.at + size
    if kind != _MATRIX:
        raise ValueError(f"unknown element type {kind}")
    if size:
        bits = int(source.numbers()[0])
        shape = () if bits & 0xFF == _OBJECT else tuple(source.numbers().tolist())
        name = source.text()
        if path or name:  # MATLAB keeps its objects' data under no name.
            yield from _contents(source, path or name, bits, shape, last=path is None)
    elif path:
        yield Stored(path, (0, 0), "empty")
    if path and source.at > end:
        raise ValueError(f"{path} is larger than it says")
    if path:
        source.seek(end)


def _contents(
    source: _Variable, name: str, bits: int, shape: tuple[int, ...], last: bool
) -> Iterator[Stored]:
    code, count = bits & 0xFF, math.prod(shape)
    if min(shape, default=0) < 0:
        raise ValueError(f"{name} has a negative size")
    if code == _CELL:
        yield Stored(name, shape, "cell")
        for i in range(1, count + 1):
            yield from _matrix(source, f"{name}{{{i}}}")
    elif code == _STRUCT:
        width, names = int(source.numbers()[0]), source.text()
        fields = [
            names[at : at + width].partition("\0")[0] for at in range(0, len(names), width or 1)
        ]
        yield Stored(name, shape, "struct")
        for i in range(1, count * bool(fields) + 1):
            for field in fields:
                yield from _matrix(
                    source, f"{name}({i}).{field}" if count > 1 else f"{name}.{field}"
                )
    elif code in _CLASSES:
        kind = "logical" if bits & _LOGICAL else "complex" if bits & _COMPLEX else "real"
        item_bytes = np.dtype(_CLASSES[code]).itemsize * (2 if bits & _COMPLEX else 1)
        read = partial(_numbers, source, source.at, bits, shape, last)
        yield Stored(name, shape, kind, item_bytes, read, matlab=True)
    elif code == _TEXT:
        yield Stored(name, shape, "text", 4, partial(_text, source.path, name))
    elif code in (_OLD_OBJECT, _OBJECT):
        words = [source.text() for _ in range(1 + (code == _OBJECT))]
        yield Stored(name, (), f"object of class {words[-1]}")
    else:
        yield Stored(name, (), "function or unknown class")


def _numbers(source: _Variable, place: int, bits: int, shape: tuple[int, ...], last: bool) -> Array:
    """MATLAB stores whole numbers in the smallest type that holds them."""
    source.seek(place)
    code, most = bits & 0xFF, 8 * (math.prod(shape) + sum(shape) + 1)
    rows, starts = (
        (source.numbers(MOST_BYTES), source.numbers(most)) if code == _SPARSE else (None,) * 2
    )
    values = source.numbers(MOST_BYTES if code == _SPARSE else most).astype(_CLASSES[code])
    if bits & _COMPLEX:
        imaginary = source.numbers(8 * len(values))
        values = values.astype(np.result_type(values, np.complex64))
        values.imag = imaginary.reshape(values.shape)
    if last:
        source.verify()
    if rows is None or starts is None:
        return values.reshape(shape, order="F")
    return dense(shape, starts, rows, values)


def _text(path: Path, name: str) -> Array:
    from scipy.io import loadmat

    with open(path, "rb") as file:
        return loadmat(file, variable_names=[name])[name]
