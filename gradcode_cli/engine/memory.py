"""How much memory this process may still use, and what fits in it.

Nothing here loads NumPy, since every command checks its `ulimit` first.
"""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from ..base.console import amount, counted
from ..base.errors import InputError

PROCESS_BYTES = 250e6
"""Python, its libraries and the results in flight."""

_SMALL_BYTES = 20e6
"""This much always fits, since `PROCESS_BYTES` is generous."""

_MEMBERSHIP = Path("/proc/self/cgroup")
_CGROUPS = Path("/sys/fs/cgroup")

_JOB_MAPS = 80e6
"""A job's stack and BLAS buffers, which only a `ulimit` counts."""


def require(need: float, what: str) -> None:
    """Refuse `what` unless `need` bytes are free. Call it before allocating them."""
    if need > _SMALL_BYTES and need > (free := free_memory()):
        raise InputError(
            f"{what} needs about {amount(need)} of memory, and {amount(free)} is free. "
            "Make it smaller, or use a larger machine."
        )


def fitting_jobs(need: float, jobs: int, warn: Callable[[str], None]) -> int:
    """Lower the number of jobs to what memory holds, if each needs so many bytes."""
    fitting = min(jobs, free_memory() / need, (address_room() + _JOB_MAPS) / (need + _JOB_MAPS))
    fitting = max(1, int(fitting))
    if fitting < jobs:
        warn(f"Running {counted(fitting, 'job')}, not {jobs}: each needs about {amount(need)}.")
    return fitting


def free_memory() -> float:
    """Return the bytes that trials can still use, within any cgroup or `ulimit`."""
    import psutil

    return max(min(psutil.virtual_memory().available, *_cgroup_rooms(), address_room()), 0)


def _cgroup_rooms() -> Iterator[float]:
    """Yield what is left in this process's control groups and each above them, v1 or v2."""
    try:
        lines = os.fsdecode(_MEMBERSHIP.read_bytes()).splitlines()
    except OSError:
        return
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers:
            mount, limit, held = _CGROUPS, "memory.max", "anon"
        elif "memory" in controllers.split(","):
            mount, limit, held = _CGROUPS / controllers, "memory.limit_in_bytes", "total_rss"
        else:
            continue
        # A container may see only the end of the path, mounted as the root.
        group = Path(path.lstrip("/"))
        for folder in (mount / part for part in (group, *group.parents)):
            with suppress(OSError, ValueError):
                yield int((folder / limit).read_text()) - _statistic(folder, held) - PROCESS_BYTES


def _statistic(folder: Path, name: str) -> int:
    """Read one of a group's counts. Its total use would include page cache, which gives way."""
    try:
        words = (folder / "memory.stat").read_text().split()
        return int(words[words.index(name) + 1])
    except (OSError, ValueError):
        return 0


def address_room() -> float:
    """Return what `ulimit -v` and `-d` leave for one job's trials, or refuse too low a limit.

    They count what is mapped rather than used. LLVM, BLAS and the loader abort when a mapping
    fails, so their share is set aside first. The sooner this is called, the more it protects.
    """
    if sys.platform != "linux":  # the others do not enforce these limits
        return math.inf
    import resource

    room = math.inf
    # With what the libraries map once they are loaded, for a call that comes before that.
    limits = ("-v", resource.RLIMIT_AS, "vms", 430e6), ("-d", resource.RLIMIT_DATA, "data", 110e6)
    for flag, kind, field, loaded in limits:
        if (limit := resource.getrlimit(kind)[0]) == resource.RLIM_INFINITY:
            continue
        import psutil

        _stop_hoarding()
        mapped = max(getattr(psutil.Process().memory_info(), field), loaded)
        needed = mapped + PROCESS_BYTES + 1.5 * _JOB_MAPS  # one job, and a few idle threads
        if limit < needed:
            raise InputError(
                f"`ulimit {flag}` allows {amount(limit)}, and gradcode needs {amount(needed)} of "
                "address space for itself. Raise the limit, or ask your scheduler for more."
            )
        room = min(room, limit - needed)
    return room


def _stop_hoarding() -> None:
    """Arrow reserves 1 GB if it can, and each thread 64 MB of heap and all of `ulimit -s`."""
    import ctypes

    threading.stack_size(2**23)
    with suppress(AttributeError, OSError):
        ctypes.CDLL(None).mallopt(-8, 1)  # M_ARENA_MAX
    if arrow := sys.modules.get("pyarrow"):
        arrow.allocate_buffer(1)  # too late to choose, so let it reserve now, and count that
    else:
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
