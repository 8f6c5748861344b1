"""The optima, and what any beamformers achieve, as differentiable functions of PyTorch tensors.

In each function the tensor ``channel`` replaces the scenario's, and further arguments are those of
the plain call. The solver runs on the CPU in double precision. The result is on the channel's
device, in its precision, and can be differentiated once.
"""

from .._errors import optional_module

optional_module("torch", "torch", "paretobeam.torch")

from ._optima import best_utility, boundary_level, least_power  # noqa: E402
from ._performance import performance, usage  # noqa: E402

__all__ = ["best_utility", "boundary_level", "least_power", "performance", "usage"]

for _name in __all__:
    globals()[_name].__module__ = __name__
