"""A plugin's version: a hash of its code and of all that it refers to in the user's own files.

In a script or a notebook only the function and what it uses count, so that editing the call to
`sweep` below it restarts nothing. In a module or a `--plugin` file, the whole file counts too.
"""

import hashlib
import inspect
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from .plugin import Plugin


def version(plugin: Plugin) -> str:
    """Hash the plugin as it stands, and pack that same state for the workers."""
    walk = _Walk()
    walk.add(plugin.function)
    plugin.pack(walk.modules)
    return f"plugin:{walk.digest.hexdigest()[:16]}"


@cache
def _installed() -> tuple[Path, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return (*(Path(folder).resolve() for folder in folders), Path(__file__).resolve().parents[2])


def _is_users(module: ModuleType | None) -> bool:
    if module is None or module.__name__ == "__main__":
        return True
    file = getattr(module, "__file__", None)
    return bool(file) and not any(map(Path(str(file)).resolve().is_relative_to, _installed()))


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


class _Walk:
    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self.modules: list[ModuleType] = []
        self._seen: dict[int, Any] = {}

    def add(self, value: Any) -> None:
        if isinstance(value, int | float | complex | str | bytes | None):
            self.digest.update(repr(value).encode(errors="replace"))
        elif isinstance(value, list | tuple):
            if isinstance(value, tuple) or self._first_sight(value):
                self.add(len(value))
                for item in value:
                    self.add(item)
        elif self._first_sight(value):
            self.add(self._parts(value))

    def _first_sight(self, value: Any) -> bool:
        new = id(value) not in self._seen
        self._seen[id(value)] = value  # held, so that its id is not used again
        return new

    def _parts(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, dict):
            return tuple(value.items())
        if isinstance(value, partial):
            return value.func, value.args, value.keywords
        if isinstance(value, MethodType):
            return value.__func__, value.__self__
        if isinstance(value, FunctionType | type):
            home = sys.modules.get(value.__module__)
            if not _is_users(home) and not hasattr(value, "__wrapped__"):
                return value.__module__, value.__qualname__, *self._installed_file(value)
            if isinstance(value, FunctionType):
                return home, *self._function(value)
            members = [
                item for item in vars(value).items() if not item[0].startswith(("_abc", "__"))
            ]
            return home, value.__bases__, members, getattr(value, "__init__", None)
        with suppress(Exception):  # a function behind lru_cache, staticmethod or Numba
            return inspect.getattr_static(value, "__wrapped__") and value.__wrapped__
        if _is_users(sys.modules.get(type(value).__module__)):
            return type(value), getattr(value, "__dict__", None)
        import joblib

        with suppress(Exception):
            return joblib.hash(value)
        return type(value).__name__

    def _installed_file(self, value: Any) -> tuple[Any, ...]:
        """A plugin that comes from an installed package goes by its own code."""
        return (
            self._function(value)[:1] if len(self._seen) == 1 and inspect.isfunction(value) else ()
        )

    def _module(self, module: ModuleType) -> Any:
        if module.__name__ == "__main__" or not _is_users(module):
            return None
        if sys.modules.get(module.__name__) is module:
            self.modules.append(module)
        used = [v for k, v in vars(module).items() if not k.startswith("__") and _is_code(v)]
        with suppress(OSError):
            return Path(str(module.__file__)).read_bytes().replace(b"\r\n", b"\n"), used
        return used

    def _function(self, function: FunctionType) -> tuple[Any, ...]:
        codes = list(_codes(function.__code__))
        body = [
            (
                code.co_code,
                code.co_names,
                [c for c in code.co_consts if not isinstance(c, CodeType)],
            )
            for code in codes
        ]
        names = sorted({name for code in codes for name in code.co_names})
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        # What it reads from the user's other modules, such as `settings.P`.
        others = [vars(m) for m in used if isinstance(m, ModuleType) and _is_users(m)]
        used += [space[name] for space in others for name in names if name in space]
        for cell in function.__closure__ or ():
            with suppress(ValueError):
                used.append(cell.cell_contents)
        return body, function.__defaults__, function.__kwdefaults__, used


def _is_code(value: Any) -> bool:
    return isinstance(value, ModuleType | FunctionType | type)
