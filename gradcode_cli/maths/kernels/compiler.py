"""The `kernel` decorator: Numba with the GIL released and a cache that is safe and quick."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching, event
from numba.extending import register_jitable

from . import cache
from .fingerprint import fingerprint

T = TypeVar("T")

_NEWEST_CHECKED = (0, 68)


class _Cache(caching.NullCache):
    """Gives Numba's own cache a separate folder for each variant of a kernel."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        code = function.__code__
        self.source = code.co_filename, code.co_firstlineno, fingerprint(Path(code.co_filename))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        entry = self._entry(sig, target_context.codegen())
        if entry is None or not cache.intact(entry):
            return None
        with suppress(Exception):
            if (found := _load(self._inside(entry), sig, target_context)) is not None:
                return found
        cache.discard(entry)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if entry := self._entry(sig, data.codegen):
            # A full disk must not stop the run. Numba reports it as either of these.
            with suppress(OSError, RuntimeError), cache.writing(entry) as draft:
                self._inside(draft).save_overload(sig, data)

    def _entry(self, sig: Any, codegen: Any) -> Path | None:
        build = sys.implementation.cache_tag, numba.__version__, numba.config.BOUNDSCHECK
        home, processor = cache.folder(), codegen.magic_tuple()
        return home and cache.entry(home, (self.source, sig, build, processor))

    def _inside(self, folder: Path) -> Any:
        before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            stored = caching.FunctionCache(self.function)
        finally:
            numba.config.CACHE_DIR = before
        if folder not in Path(stored.cache_path).parents:  # Numba fell back on a common folder
            raise OSError(f"cannot write to {folder}")
        return stored


def _load(stored: Any, sig: Any, target_context: Any) -> Any:
    # Before it loads anything Numba imports its whole compiler and scipy.linalg, which takes
    # as long as the paper's trials. Finished kernels need only its runtime. That rests on
    # Numba's internals, so a release that has not been checked takes the slow way.
    if numba.version_info.short > _NEWEST_CHECKED:
        return stored.load_overload(sig, target_context)
    from numba.core.runtime import rtsys

    rtsys.initialize(target_context)
    return stored._load_overload(sig, target_context)


def kernel(function: Callable[..., T]) -> Callable[..., T]:
    """Compile a function on its first call. It releases the GIL, so threads run it in parallel."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if not numba.config.DISABLE_JIT:
        compiled._cache = _Cache(function)
    return compiled


def inner(function: Callable[..., T]) -> Callable[..., T]:
    """Mark a function that only kernels call. With no way in from Python, it compiles sooner."""
    return register_jitable(error_model="numpy")(function)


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
