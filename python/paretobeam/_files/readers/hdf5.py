"""HDF5 files, and MATLAB's v7.3 layout in them. Nothing outside the file is read."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import Array
from ..._errors import InputError, optional_module
from .stored import Stored, dense, of_dtype

_MOST_ENTRIES = 10**6  # Links can make a small file list endlessly.
_MATLAB_KINDS = {"char": "text", "logical": "logical", "canonical empty": "empty"}
_MATLAB_NUMBERS = ("double", "single", "int", "uint")


def entries(path: Path, matlab: bool) -> list[Stored]:
    h5py = optional_module("h5py", "hdf5", "Reading HDF5 and MATLAB v7.3 files")
    with h5py.File(path, "r") as file:
        walker = _Walker(h5py, path, file)
        top = walker.members(file)
        # Some writers leave out MATLAB's header, but not its attributes.
        walker.matlab = matlab or any(_declared(item) for _, item in top if item is not None)
        return [
            entry
            for name, item in top
            if not name.startswith("#")
            for entry in walker.walk(name, item, (file.id,))
        ]


def _declared(item: Any) -> str:
    declared = item.attrs.get("MATLAB_class", "")
    return declared.decode() if isinstance(declared, bytes) else str(declared)


class _Walker:
    def __init__(self, h5py: Any, path: Path, file: Any) -> None:
        self.h5py, self.path, self.file, self.matlab = h5py, path, file, False
        self.seen: set[int] = set()
        self.visits = 0

    def members(self, group: Any) -> list[tuple[str, Any]]:
        """Those behind soft links come last. None stands for what a link does not find here."""
        links = {name: group.get(name, getlink=True) for name in group}
        found = []
        for name in sorted(links, key=lambda name: isinstance(links[name], self.h5py.SoftLink)):
            try:
                item = None if isinstance(links[name], self.h5py.ExternalLink) else group[name]
            except (KeyError, RuntimeError):
                item = None
            found.append((name, item if item and item.id.fileno == group.id.fileno else None))
        return found

    def walk(self, name: str, item: Any, parents: tuple[Any, ...]) -> Iterator[Stored]:
        self.visits += 1
        if self.visits > _MOST_ENTRIES:
            raise InputError(f"it has more than {_MOST_ENTRIES:,} entries")
        if item is None:
            yield Stored(name, (), "link that leaves the file or leads nowhere")
        elif item.id in parents or isinstance(item, self.h5py.Datatype):
            return
        elif "MATLAB_sparse" in item.attrs:
            yield self._sparse(name, item)
        elif "MATLAB_empty" in item.attrs:
            yield Stored(name, (), "empty")
        elif (declared := _declared(item)) in _MATLAB_KINDS:
            yield Stored(name, (), _MATLAB_KINDS[declared])
        elif declared and not declared.startswith(("struct", "cell", *_MATLAB_NUMBERS)):
            yield Stored(name, (), f"object of class {declared}")
        elif isinstance(item, self.h5py.Group):
            yield from self._group(name, item, (*parents, item.id))
        elif declared == "cell":
            yield Stored(name, item.shape[::-1], "cell")
            yield from self._referenced(f"{name}{{", "}", item, (*parents, item.id))
        else:
            yield from self._dataset(name, item)

    def _referenced(
        self, before: str, after: str, references: Any, parents: tuple[Any, ...]
    ) -> Iterator[Stored]:
        if references.size > _MOST_ENTRIES:
            raise InputError(f"it has more than {_MOST_ENTRIES:,} entries")
        for i, reference in enumerate(references[()].ravel(), 1):
            yield from self.walk(f"{before}{i}{after}", self.file[reference], parents)

    def _group(self, name: str, group: Any, parents: tuple[Any, ...]) -> Iterator[Stored]:
        """Each field of a struct array is a table of references, with no class of its own."""
        for field, item in self.members(group):
            table = isinstance(item, self.h5py.Dataset) and self.h5py.check_ref_dtype(item.dtype)
            if self.matlab and table and not _declared(item):
                yield Stored(name, item.shape[::-1], "struct")
                yield from self._referenced(f"{name}(", f").{field}", item, parents)
            else:
                yield from self.walk(f"{name}{'.' if self.matlab else '/'}{field}", item, parents)

    def _read(self, reference: Any) -> Array:
        with self.h5py.File(self.path, "r") as file:
            return np.asarray(file[reference][()])

    def _dataset(self, name: str, item: Any) -> Iterator[Stored]:
        if item.external or item.is_virtual:
            yield Stored(name, (), "that keeps its data in other files")
            return
        if item.shape is None or self.h5py.check_string_dtype(item.dtype):
            yield Stored(name, (), "empty" if item.shape is None else "text")
            return
        alias = hash(item.id) in self.seen and not self.matlab
        self.seen.add(hash(item.id))
        for entry in of_dtype(name, item.shape, item.dtype, partial(self._read, item.ref)):
            yield _reversed(entry) if self.matlab else replace(entry, alias=alias)

    def _sparse(self, name: str, group: Any) -> Stored:
        """A matrix of zeros has only its columns' starts."""
        members = self.members(group)
        parts = {part: next(self._dataset(name, item)) for part, item in members}
        shape = int(group.attrs["MATLAB_sparse"]), parts["jc"].shape[0] - 1
        kind = parts["data"].kind if "data" in parts else "real"

        def read() -> Array:
            given = (
                parts[p].read() if p in parts else np.zeros(0, int) for p in ("jc", "ir", "data")
            )
            return dense(shape, *given)

        kind = _MATLAB_KINDS.get(_declared(group), kind)
        return Stored(name, shape, kind, 16, read, matlab=True)


def _reversed(entry: Stored) -> Stored:
    """MATLAB writes its axes in reverse."""
    return replace(entry, shape=entry.shape[::-1], reader=lambda: entry.reader().T, matlab=True)
