"""The `kernel` decorator: Numba with the GIL released and a cache that is safe and quick."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching, event

from . import cache

T = TypeVar("T")

_NEWEST_CHECKED = (0, 68)


class _Cache(caching.FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Before it loads anything Numba imports its whole compiler and scipy.linalg, which takes
        # as long as the paper's trials. Finished kernels need only its runtime. That rests on
        # Numba's internals, so a release that has not been checked takes the slow way.
        if numba.version_info.short > _NEWEST_CHECKED:
            return super().load_overload(sig, target_context)
        from numba.core.runtime import rtsys

        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged cache file: forget it and compile again
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk must not stop the run
            super().save_overload(sig, data)


def kernel(function: Callable[..., T]) -> Callable[..., T]:
    """Compile a function on its first call. It releases the GIL, so threads run it in parallel."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if (folder := cache.folder()) and not numba.config.DISABLE_JIT:
        own = folder / cache.fingerprint(Path(function.__code__.co_filename))
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(own)
        try:
            compiled._cache = _Cache(function)
        finally:
            numba.config.CACHE_DIR = before
    return compiled


@contextmanager
def compile_notice(tell: Callable[[str], None]) -> Iterator[None]:
    """Explain the wait, once, if a kernel has to be compiled inside the block."""
    kept = "later runs reuse them" if cache.folder() else "set NUMBA_CACHE_DIR to keep them"
    messages = [f"Compiling kernels on their first use; this takes a few seconds, and {kept}."]

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            if messages:
                tell(messages.pop())

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
