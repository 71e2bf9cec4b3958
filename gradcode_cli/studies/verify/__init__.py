"""The paper's claims, each held against what gradcode computes."""

from ...base.errors import GradcodeError
from . import algorithmic, bounds, exact
from .findings import Finding, Subject

__all__ = ["Finding", "Subject", "verify"]

_PARTS = {
    "frc": exact.frc,
    "hardness": exact.hardness,
    "algorithmic": algorithmic.check,
    "bounds": bounds.inequalities,
    "scaling": bounds.scaling,
}
"""An error ends its own part alone, and is reported under the part's name."""


def verify(subject: Subject) -> list[Finding]:
    """Check every claim. A test passes a `subject` with a wrong code or decoder."""
    findings: list[Finding] = []
    for name, check in _PARTS.items():
        try:
            findings += check(subject)
        except GradcodeError as error:
            findings.append(Finding.of(name, "", str(error), False))
    return findings
