"""The time and peak memory of calls and of whole processes."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).parent.parent

# A child inherits its parent's peak memory, so a bare interpreter starts and times it.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
print(time.perf_counter() - began, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(os.waitstatus_to_exitcode(status))
"""

_WARM_SWEEP = """
import json, sys, time
from pathlib import Path
from gradcode_cli.measures import read_config
from gradcode_cli.base.console import Console
from gradcode_cli.engine.run import sweep
config, jobs = json.loads(sys.argv[1])
for keys in (config | {"trials": 1}, config):
    began = time.perf_counter()
    done = sweep(read_config(keys), Path("results"), jobs, True, None, Console(True))
print(time.perf_counter() - began, done.seconds_saving)
"""


class Run(NamedTuple):
    seconds: float
    megabytes: float
    saving: float = 0.0
    """The seconds spent saving, in a `warm_sweep`."""


def _python(*args: str, **environment: str) -> tuple[Run, list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-S", "-c", _LAUNCHER, sys.executable, *args]
        env = os.environ | environment
        done = subprocess.run(command, cwd=folder, env=env, capture_output=True, encoding="utf-8")
    if done.returncode:
        sys.exit(f"a measured process failed:\n{done.stderr}")
    *output, last = done.stdout.splitlines()
    seconds, peak = map(float, last.split())
    return Run(seconds, peak / 1e6), output


def gradcode(*args: object, **environment: str) -> Run:
    """Time a whole command, start-up included, in an empty folder."""
    return _python("-m", "gradcode_cli", *map(str, args), **environment)[0]


def warm_gradcode(*args: object, repeats: int = 5) -> Run:
    """Return the median of several runs, after one that may compile."""
    gradcode(*args)
    return typical(gradcode(*args) for _ in range(repeats))


def warm_sweep(config: dict[str, Any], jobs: int | None = None) -> Run:
    """Time a sweep without start-up, in a process of its own."""
    process, output = _python("-c", _WARM_SWEEP, json.dumps([config, jobs]))
    seconds, saving = map(float, output[-1].split())
    return Run(seconds, process.megabytes, saving)


def typical(runs: Iterable[Run]) -> Run:
    return Run(*map(statistics.median, zip(*runs, strict=True)))


def seconds(call: Callable[[], object]) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def in_turns(*timers: Callable[[], float], rounds: int = 9) -> list[float]:
    """Return each timer's best, as noise only adds time. They take turns, to share any drift."""
    taken = [[timer() for timer in timers] for _ in range(rounds)]
    return [min(times) for times in zip(*taken, strict=True)]
