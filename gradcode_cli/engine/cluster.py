"""The same tasks on a Dask cluster."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from joblib import parallel_config

from ..base.errors import GradcodeError, InputError, reason
from ..base.version import __version__
from ..maths.kernels.fingerprint import fingerprint
from . import sending, trials
from .pool import Pool, ordered, sent

CONNECT_SECONDS = 5
WORKER_SECONDS = 5
"""How long to wait for a first worker."""

LOST_SECONDS = 30
"""How long a running sweep waits for workers to come back."""


def _build() -> str:
    """Name what this process runs. Dask sends this function by its name, not as bytecode."""
    python = "{}.{}".format(*sys.version_info)
    return f"gradcode {__version__} (source {fingerprint()}) on Python {python}"


def _mismatch(who: str, found: str, expected: str) -> GradcodeError:
    return GradcodeError(
        f"{who} has {found}, and this is {expected}. "
        "Install the same version everywhere, and restart the cluster."
    )


def _check_python(client: Any) -> None:
    """Plugins travel as bytecode, which crashes another Python. This question sends no code."""
    versions = client.get_versions()
    ours = "Python {}.{}".format(*sys.version_info)
    for who, report in _named(versions["scheduler"], versions["workers"]).items():
        theirs = "Python {}.{}".format(*report["packages"]["python"].split("."))
        if theirs != ours:
            raise _mismatch(who, theirs, ours)


def _check_gradcode(client: Any) -> None:
    try:
        scheduler = client.run_on_scheduler(_build)  # it unpacks each task on the way
    except Exception as error:
        scheduler = error
    for who, found in _named(scheduler, client.run(_build, on_error="return")).items():
        if isinstance(found, OSError):  # the connection failed, not the import
            raise found
        if isinstance(found, Exception):
            raise _mismatch(who, f"another gradcode or none ({reason(found)})", _build())
        if found != _build():
            raise _mismatch(who, found, _build())


def _named(scheduler: Any, workers: dict[str, Any]) -> dict[str, Any]:
    named = {f"the worker {address}": answer for address, answer in workers.items()}
    return named | {"the scheduler": scheduler}


def _run_checked(expected: str, pieces: list[str], task: bytes) -> Any:
    """Check again, for a worker that joined after the sweep began. The task is still bytes."""
    from .cluster_parts import received

    if _build() != expected:
        raise _mismatch("a worker", _build(), expected)
    return trials.run_packed(task, received(pieces))


@contextmanager
def cluster_pool(address: str, parts: sending.Parts) -> Iterator[Pool]:
    client = _connect(address)
    from .cluster_parts import send

    try:
        jobs = _threads(client, address)
        _check_python(client)
        _check_gradcode(client)
        with parallel_config("dask", client=client) as config:
            # joblib queues by the number of threads at the start, and with 1 would send nothing.
            config["backend"].effective_n_jobs = lambda _: max(jobs, 2)
            parallel = ordered(config["backend"], -1, pre_dispatch="3*n_jobs")
        run = partial(_run_checked, _build(), send(client, parts))
        yield Pool(parallel, jobs, partial(sent, run, parts), 0.3, _Watch(client, address))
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
