"""The compiled core, in the widest instruction set that was built and that this processor runs.

``PARETOBEAM_ISA=baseline``, ``avx2`` or ``avx512`` in the environment forces one.
"""

import importlib
import importlib.util
import os

from .._errors import warn

_SETS = ("baseline", "avx2", "avx512")
_BUILD_ALL = f'pip install . -Ccmake.define.PARETOBEAM_ISAS="{";".join(_SETS)}"'

_runs = _SETS[: importlib.import_module("paretobeam._processor").level + 1]
AVAILABLE = [name for name in _runs if importlib.util.find_spec(f"paretobeam._core_{name}")]
if not AVAILABLE:
    raise ImportError(
        f"paretobeam was built for a newer processor than this one, which runs {_runs[-1]}; "
        f"install it here, or for any processor with {_BUILD_ALL}"
    )
ISA = os.environ.get("PARETOBEAM_ISA") or AVAILABLE[-1]
if ISA not in _runs:
    raise ImportError(f"PARETOBEAM_ISA is {ISA!r}, but this machine runs {', '.join(_runs)}")
if ISA not in AVAILABLE:
    warn(f"PARETOBEAM_ISA is {ISA}, but {AVAILABLE[-1]} runs instead; build it with {_BUILD_ALL}")
    ISA = AVAILABLE[-1]

globals().update(
    (name, value)
    for name, value in vars(importlib.import_module(f"paretobeam._core_{ISA}")).items()
    if not name.startswith("_")
)
