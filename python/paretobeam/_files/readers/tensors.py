"""Files from ``torch.save``: a tensor, or dictionaries and lists of them."""

import pickle
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ..._checks import Array
from ..._errors import InputError, optional_module
from .stored import Stored


def entries(path: Path, size: int) -> list[Stored]:
    torch = optional_module("torch", "torch", "Reading a file from torch.save")
    if [int(n) for n in re.findall(r"\d+", torch.__version__)[:2]] < [2, 6]:
        raise InputError(
            f"torch {torch.__version__} can run a file's code even with weights_only=True; "
            "install 2.6 or later, or save the channel with numpy.save"
        )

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
    except pickle.UnpicklingError:
        raise InputError(
            "this holds more than tensors, such as NumPy arrays or a model, and opening it could "
            "run any code; save the channel's tensor alone, or use numpy.save"
        ) from None
