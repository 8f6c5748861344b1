"""The compiled core, in the widest instruction set that this processor runs.

``PARETOBEAM_ISA=baseline``, ``avx2`` or ``avx512`` in the environment forces one.
"""

import importlib
import importlib.util
import os


def _module(instruction_set: str) -> str:
    return f"paretobeam._core_{instruction_set}"


AVAILABLE = [
    name
    for name in importlib.import_module(_module("baseline")).supported_instruction_sets()
    if importlib.util.find_spec(_module(name))
]
ISA = os.environ.get("PARETOBEAM_ISA") or AVAILABLE[-1]
if ISA not in AVAILABLE:
    raise ImportError(f"PARETOBEAM_ISA is {ISA!r}, but this machine runs {', '.join(AVAILABLE)}")

globals().update(
    (name, value)
    for name, value in vars(importlib.import_module(_module(ISA))).items()
    if not name.startswith("_")
)
