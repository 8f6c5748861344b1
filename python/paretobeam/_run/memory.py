"""What a call needs, so that one which cannot fit is refused before it starts."""

from .compiled import CompiledScenario
from .machine import SMALL_BYTES, memory_bytes, require_memory

# A thread's workspace, as measured: for each number that an evaluation touches, and for each pair
# of users by the kind of call.
_BYTES_PER_NUMBER = 30
EVALUATING, SOLVING, SEARCHING = 35, 130, 260


def threads_that_fit(name: str, scenario: CompiledScenario, pair_bytes: int, threads: int) -> int:
    """Refuses a call if not even one does."""
    users, antennas = scenario.channel.shape[-2:]
    each = _BYTES_PER_NUMBER * scenario.layout.footprint() + pair_bytes * users**2
    if each * threads < SMALL_BYTES:
        return threads
    what = f"{name} on {users:,} users and {antennas:,} antennas"
    require_memory(each, what, "are the axes (..., users, antennas)?")
    return max(1, min(threads, memory_bytes() // (2 * each)))


def require_results(name: str, scenario: CompiledScenario, items: int, square: bool) -> None:
    """``square`` is for results with two matrices of antennas by antennas for each user."""
    users, antennas = scenario.channel.shape[-2:]
    each = 16 * users * antennas * (1 + 2 * antennas * square) + 16 * scenario.limits.total
    if (size := items * (each + 32 * users)) >= SMALL_BYTES:
        what = f"the result of {name} for {items:,} point{'s' * (items != 1)}"
        require_memory(size, what, "solve fewer at a time")
