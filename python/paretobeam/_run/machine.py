"""The memory and the cores that this process may use."""

import os
from contextlib import suppress
from pathlib import Path

from .. import _checks


def memory_bytes() -> int:
    """The memory of this machine, or of the container if that has less."""
    sizes = []
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for limit in ("memory.max", "memory/memory.limit_in_bytes"):
        with suppress(ValueError, OSError):
            sizes.append(int(Path("/sys/fs/cgroup", limit).read_text()))
    return min(sizes, default=2**33)


def thread_count(threads: int | None, one_by_default: bool) -> int:
    """One thread suits a single item, and an executor that already keeps its cores busy."""
    if threads is not None:
        return min(_checks.whole_number("threads", threads), 4096)
    if one_by_default:
        return 1
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
