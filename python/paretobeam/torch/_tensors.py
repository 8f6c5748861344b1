"""Tensor arguments."""

from typing import Any

import numpy as np
import torch

from .. import _checks
from .._checks import Array
from .._errors import InputError


def checked_tensor(name: str, value: Any) -> torch.Tensor:
    if not isinstance(value, torch.Tensor):
        raise InputError(f"{name} is of type {type(value).__name__}, but must be a torch.Tensor")
    return value if value.is_complex() or value.is_floating_point() else value.double()


def for_checks(name: str, tensor: torch.Tensor) -> Array:
    """Its values; or within torch.func, which hides them, zeros of its shape."""
    try:
        return _checks.numeric(name, tensor.detach())
    except _checks.HiddenValuesError:
        return np.zeros(tensor.shape, complex)
