"""The table of rules that end a round before the r-th answer. `arrivals.py` applies them."""

from ...base import values
from ...base.errors import InputError
from ...base.registry import REQUIRED, Choice, Entry, Parameter, Registry
from ..decoders import Decoder
from . import LONGEST, Stragglers


def _time(value: object) -> float:
    time = values.real(value)
    if not 0 <= time <= LONGEST:
        raise InputError(f"{time:g} is out of range; use a time from 0 to {LONGEST:g}.")
    return abs(time)


WAITS = Registry(
    "wait rule",
    Entry(name="first", summary="A round ends with the r-th answer."),
    Entry(
        name="error",
        summary="It ends sooner if those who have answered give a small enough optimal error.",
        parameters=(Parameter("at_most", values.fraction, 0.0, "the err/k that is enough"),),
    ),
    Entry(
        name="deadline",
        summary="It ends sooner at a fixed time, with those who have answered.",
        parameters=(Parameter("time", _time, REQUIRED, "when, by the straggler model's clock"),),
    ),
)

FIRST = WAITS.choose("first")


def wait_obstacle(
    wait: Choice[Entry], model: Choice[Stragglers], decoder: Choice[Decoder]
) -> str | None:
    """Say why a rule cannot apply, if it cannot."""
    if wait == FIRST:
        return None
    pair = f"wait: {wait.label} with {model.label} stragglers"
    if model.entry.adversary:
        return f"{pair}: an adversary picks r survivors, who arrive in no order; use `wait: first`"
    if wait.name == "deadline" and model.entry.clock is None:
        return f"{pair}: a deadline needs a clock; use a model such as exponential, or a trace"
    if wait.name == "error" and (decoder.name != "optimal" or decoder.entry.plugin):
        return (
            f"wait: {wait.label} with {decoder.label} decoding: only the optimal error never rises "
            "with an answer; use `decoder: optimal`"
        )
    return None
