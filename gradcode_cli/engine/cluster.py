"""The same tasks on a Dask cluster."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
from joblib import parallel_config

from ..base.errors import GradcodeError, InputError, reason
from . import trials
from .pool import Pool, ordered
from .trials import Outcome, Task

CONNECT_SECONDS = 5
WORKER_SECONDS = 5
"""How long to wait for a first worker."""

LOST_SECONDS = 30
"""How long a running sweep waits for workers to come back."""


def _identify() -> Any:
    """Return a function that names a process's gradcode. It goes by value: there may be none."""

    def build() -> str:
        try:
            from gradcode_cli.base.version import __version__
            from gradcode_cli.maths.kernels.fingerprint import fingerprint
        except ImportError:
            return "no gradcode"
        return f"gradcode {__version__} (kernels {fingerprint()})"

    return build


def _mismatch(worker: str, found: str, expected: str) -> str:
    return (
        f"{worker} has {found}, and this is {expected}. "
        "Install the same version everywhere, and restart the workers."
    )


def _run_checked(expected: str, task: Task) -> Outcome:
    """Check the version again, for a worker that joined after the sweep began."""
    if (found := _identify()()) != expected:
        return Outcome(np.empty((0, 0)), 0.0, _mismatch("a worker", found, expected))
    return trials.run_elsewhere(task)


@contextmanager
def cluster_pool(address: str) -> Iterator[Pool]:
    client = _connect(address)
    try:
        expected = _identify()()
        jobs = _threads(client, address)
        for worker, found in client.run(_identify()).items():
            if found != expected:
                raise GradcodeError(_mismatch(f"the worker {worker}", found, expected))
        with parallel_config("dask", client=client) as config:
            # joblib queues by the number of threads that it sees at the start.
            parallel = ordered(config["backend"], -1, pre_dispatch="3*n_jobs")
        yield Pool(parallel, jobs, partial(_run_checked, expected), 0.3, _Watch(client, address))
    except GradcodeError:
        raise
    except Exception as error:
        raise GradcodeError(
            f"the cluster at {address} failed: {reason(error)}. "
            "Check its scheduler and workers, then run the same command again."
        ) from None
    finally:
        with suppress(Exception):
            client.close(timeout=2)


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, from the extra `cluster`. "
            "In a clone of gradcode, run: pip install '.[cluster]'"
        ) from None
    # Its logs repeat our messages, with tracebacks.
    for name in ("distributed", "distributed.client", "tornado", "tornado.application", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError, AssertionError) as error:
        raise InputError(
            f"--scheduler {address!r} is not an address ({reason(error)}); write tcp://HOST:8786."
        ) from None
    except Exception:
        raise GradcodeError(
            f"cannot reach a Dask scheduler at {address} within {CONNECT_SECONDS} s. "
            "Start one with `dask scheduler`, and use the address that it prints."
        ) from None


def _threads(client: Any, address: str) -> int:
    deadline = time.monotonic() + WORKER_SECONDS
    while not (threads := sum(client.nthreads().values())):
        if time.monotonic() > deadline:
            raise _no_workers(address)
        time.sleep(0.1)
    return threads


def _no_workers(address: str) -> GradcodeError:
    return GradcodeError(
        f"the scheduler at {address} has no workers. Start some with `dask worker {address}`."
    )


class _Watch:
    """Dask waits for ever for a lost scheduler or workers. This gives up with a message."""

    def __init__(self, client: Any, address: str) -> None:
        self.client, self.address = client, address
        self.asked = time.monotonic()
        self.empty_since: float | None = None

    def __call__(self) -> None:
        now = time.monotonic()
        if now < self.asked + 1:
            return
        self.asked = now
        if self.client.status != "running":
            raise ConnectionError("the connection to the scheduler was lost")
        if self.client.nthreads():
            self.empty_since = None
        elif self.empty_since is None:
            self.empty_since = now
        elif now > self.empty_since + LOST_SECONDS:
            raise _no_workers(self.address)
