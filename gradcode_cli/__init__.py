"""A Monte Carlo lab for approximate gradient codes.

The names in `__all__` are the public API. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import decode, error_curve, load, make_code, sweep
    from .errors import GradcodeError, InputError
    from .plugins import register

__version__ = "0.1.0"
__all__ = [
    "GradcodeError",
    "InputError",
    "decode",
    "error_curve",
    "load",
    "make_code",
    "register",
    "sweep",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `gradcode --help` does not wait for NumPy.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = {"register": "plugins", "GradcodeError": "errors", "InputError": "errors"}
    return getattr(import_module(f".{home.get(name, 'api')}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
