"""The table of decoders. A new decoder is two functions and one entry here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .. import limits, values
from ..errors import InputError, brief
from ..registry import Entry, Late, Parameter, Registry
from . import cost

EXACT = 1e-14
"""An err/k under this is rounding: it is stored as 0 and counts as exact recovery."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Decoder(Entry):
    weights: Callable[..., Any]
    """(A as `Columns`, s, **parameters) → one weight per column."""
    errors: Callable[..., Any]
    """(`Survivors`, **parameters) → absolute errors, trials × points (× steps)."""
    cost: Callable[..., cost.Cost]
    """(`cost.Shape`, **parameters) → rough seconds and bytes for one trial."""
    stepwise: bool = False
    """Whether it gives a row of results for each t = 1 … `steps`."""


def _nu(value: object) -> float | str:
    word = values.plain_name(value).replace("-", "") if isinstance(value, str) else ""
    if word in ("spectral", "lemma17"):
        return word
    if word[:1].isalpha():
        raise InputError(f"{brief(value)} is no rule for ν; write spectral, lemma17 or a number.")
    return values.positive(value)


DECODERS = Registry(
    "decoder",
    Decoder(
        name="one-step",
        summary="Give every survivor the weight ρ.",
        parameters=(Parameter("rho", values.positive, None, "the weight; k/(rs) if not given"),),
        weights=Late("decoders.one_step:weights"),
        errors=Late("decoders.one_step:errors"),
        cost=cost.one_step,
    ),
    Decoder(
        name="optimal",
        summary="Least squares.",
        weights=Late("decoders.optimal:weights"),
        errors=Late("decoders.optimal:errors"),
        cost=cost.optimal,
    ),
    Decoder(
        name="algorithmic",
        summary="t steps of u ← u − AAᵀu/ν from u = 1, with a row of results for each t.",
        parameters=(
            Parameter("steps", values.whole(1, limits.STEPS), 50, "the last t", in_label=False),
            Parameter("nu", _nu, "spectral", "spectral for ‖A‖₂², lemma17 for rs²/k, or a number"),
        ),
        weights=Late("decoders.algorithmic:weights"),
        errors=Late("decoders.algorithmic:errors"),
        cost=cost.algorithmic,
        stepwise=True,
    ),
)
