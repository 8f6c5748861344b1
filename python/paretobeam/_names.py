"""The names under which help() and pickle know the public objects."""

import linecache
import sys
from collections.abc import Iterable
from types import ModuleType
from typing import Any, get_type_hints

from ._model import metrics

# The private modules that pickles of release 0.1.0 name.
_FORMER_MODULES = [
    "_axes",
    "_baselines",
    "_boundary",
    "_evaluate",
    "_explicit",
    "_implicit",
    "_limits",
    "_maximize",
    "_metrics",
    "_region",
    "_scenario",
    "_sweep",
    "_units",
]


def _list_sources(package: ModuleType, classes: list[type]) -> dict[type, int]:
    """inspect.getsource() looks for a class in the text of its module, so theirs is appended to the
    package's. Returns where each class begins there, which Python 3.13 and later go by."""
    home, starts = str(package.__file__), {}
    lines = list(linecache.getlines(home))
    for module in dict.fromkeys(kind.__module__ for kind in classes):
        starts[module] = len(lines)
        lines += linecache.getlines(str(sys.modules[module].__file__))
    linecache.cache[home] = (0, None, lines, home)
    return {k: starts[k.__module__] + vars(k).get("__firstlineno__", 1) for k in classes}


def publish(package: ModuleType, names: Iterable[str]) -> None:
    """Makes the package the home of these objects, so that its private modules are free to move."""
    public = {name: getattr(package, name) for name in names}
    first_lines = _list_sources(package, [v for v in public.values() if isinstance(v, type)])
    for value in public.values():
        # get_type_hints() looks a class's names up in its module, which is about to change.
        if isinstance(value, type) and (own := vars(value).get("__annotations__")):
            names_there = vars(sys.modules[value.__module__])
            plain = type("Own", (), {"__annotations__": dict(own)})
            value.__annotations__ = get_type_hints(plain, names_there, names_there)
        if not isinstance(value, ModuleType):
            value.__module__ = package.__name__
    for kind, line in first_lines.items():
        kind.__firstlineno__ = line  # type: ignore[attr-defined]

    def rebuild_scenario(arguments: dict[str, Any]) -> Any:
        return package.Scenario(**arguments)

    for name in _FORMER_MODULES:
        former = ModuleType(f"{package.__name__}.{name}")
        vars(former).update(public, _rebuild=rebuild_scenario, _Plain=metrics.one_metric)
        sys.modules[former.__name__] = former
