"""How much memory this process may still use."""

from contextlib import suppress
from pathlib import Path

PROCESS_BYTES = 250e6
"""Python, its libraries and the results in flight."""


def free_memory() -> float:
    """Return the bytes this process can still use, within any container or `ulimit -v`."""
    import psutil

    free = [psutil.virtual_memory().available]
    with suppress(OSError, ValueError):
        own = Path("/proc/self/cgroup").read_text().strip().rpartition("::/")[2]
        group = Path("/sys/fs/cgroup") / own
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):
                free.append(int((folder / "memory.max").read_text()) - PROCESS_BYTES)
    with suppress(OSError, ValueError):
        free.append(int(Path("/sys/fs/cgroup/memory/memory.limit_in_bytes").read_text()))
    with suppress(AttributeError):
        process = psutil.Process()
        if (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
            free.append(limit - process.memory_info().vms - PROCESS_BYTES)
    return max(min(free), 0)
