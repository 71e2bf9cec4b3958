"""The tables of models and optimizers."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from ...base import values
from ...base.errors import InputError
from ...base.late import Module
from ...base.registry import Entry, Parameter, Registry

if TYPE_CHECKING:
    import numpy as np

    from . import momenta as _momenta
else:
    _momenta = Module(".momenta", __name__)

GROWTH = 1000
"""A run has diverged once its loss is more than this many times its start."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Model(Entry):
    logistic: bool


class Momenta(Protocol):
    """Return β for these rounds, counted from 0. Parameters other than `step` come by name."""

    def __call__(self, rounds: "np.ndarray", /, *args: Any, **parameters: Any) -> "np.ndarray": ...


@dataclass(frozen=True, kw_only=True, eq=False)
class Optimizer(Entry):
    """θₜ₊₁ = y − step·gradient(y), at y = θₜ + βₜ·(θₜ − θₜ₋₁)."""

    momenta: Momenta


MODELS = Registry(
    "model",
    Model(name="logistic", summary="Logistic regression on two classes.", logistic=True),
    Model(name="least-squares", summary="Half the mean squared residual.", logistic=False),
)


def _momentum(value: object) -> float:
    momentum = values.fraction(value)
    if momentum == 1:
        raise InputError("a momentum of 1 never settles; use one below 1, such as 0.9.")
    return momentum


_STEP = Parameter("step", values.positive, None, "the step size; 1/L if not given")

OPTIMIZERS = Registry(
    "optimizer",
    Optimizer(name="gd", summary="Gradient descent.", parameters=(_STEP,), momenta=_momenta.none),
    Optimizer(
        name="nesterov",
        summary="Nesterov's accelerated gradient descent.",
        parameters=(
            _STEP,
            Parameter("momentum", _momentum, None, "a constant; (t − 1)/(t + 2) if not given"),
        ),
        momenta=_momenta.nesterov,
    ),
)
