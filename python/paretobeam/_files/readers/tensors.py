"""Files from ``torch.save``: a tensor, or dictionaries and lists of them."""

import pickle
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..._checks import Array
from ..._errors import InputError, optional_module, warn
from .stored import Stored


def entries(path: Path, size: int) -> list[Stored]:
    torch = optional_module("torch", "torch", "Reading a file from torch.save")
    version = [int(n) for n in re.findall(r"\d+", torch.__version__)[:2]]
    risk = f"torch {torch.__version__} can run a crafted file's code even with weights_only=True"
    if version < [2, 6]:
        raise InputError(f"{risk}; install 2.6 or later, or save the channel with numpy.save")
    if version < [2, 10]:
        warn(f"{risk} (GHSA-63cw-57p8-fm3p); for files that you do not trust, install 2.10")

    def load() -> Any:
        with open(path, "rb") as file, torch.sparse.check_sparse_tensor_invariants():
            return torch.load(file, map_location="cpu", weights_only=True)

    def read(tensor: Any) -> Array:
        wide = torch.complex128 if tensor.is_complex() else torch.float64
        return tensor.detach().to_dense().to(wide).resolve_conj().resolve_neg().numpy()

    def walk(name: str, item: Any) -> Iterator[Stored]:
        if isinstance(item, torch.Tensor):
            kind = "complex" if item.is_complex() else "real"
            kind = "logical" if item.dtype == torch.bool else kind
            yield Stored(name or "the tensor", tuple(item.shape), kind, 16, lambda: read(item))
        elif isinstance(item, Mapping):
            for key, value in item.items():
                yield from walk(f"{name}.{key}" if name else str(key), value)
        elif isinstance(item, list | tuple):
            yield Stored(name, (len(item),), "list")
            for i, value in enumerate(item):
                yield from walk(f"{name}[{i}]", value)
        elif not isinstance(item, str | int | float | None):
            yield Stored(name, (), type(item).__name__)

    try:
        return list(walk("", Stored("the file", (size,), "", 1, load).read()))
    except pickle.UnpicklingError as error:
        if re.search("Unsupported operand (14[0-9]|15[0-2])", str(error)):  # new in protocol 4
            raise InputError(
                "PyTorch's safe loader cannot read pickle_protocol=4 or 5; save it again without"
            ) from None
        raise InputError(
            "this holds more than tensors, such as NumPy arrays or a model, and opening it could "
            "run any code; save the channel's tensor alone, or use numpy.save"
        ) from None
