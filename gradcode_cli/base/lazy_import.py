"""Naming a module's functions without importing it, so that help and config checks are instant.

    if TYPE_CHECKING:
        from . import designs as _designs
    else:
        _designs = Module(".designs", __name__)

mypy, editors and import-linter then see the real import, and Numba is loaded by the first call.
The alias keeps the stand-in from hiding the package's real submodule.
"""

from dataclasses import dataclass
from importlib import import_module
from importlib.util import resolve_name
from typing import Any


@dataclass(frozen=True)
class _Function:
    module: str
    name: str

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return getattr(import_module(self.module), self.name)(*args, **kwargs)


class Module:
    def __init__(self, name: str, package: str) -> None:
        self._name = resolve_name(name, package)

    def __getattr__(self, name: str) -> _Function:
        if name.startswith("_"):
            raise AttributeError(name)
        return _Function(self._name, name)
