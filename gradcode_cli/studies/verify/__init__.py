"""The paper's claims, each held against what gradcode computes."""

from ...base.errors import GradcodeError
from . import algorithmic, bounds, frc, hardness, scaling
from .findings import Finding, Subject

__all__ = ["Finding", "Subject", "verify"]


def verify(subject: Subject) -> list[Finding]:
    """Check every claim. A test passes a `subject` with a wrong code or decoder."""
    findings = []
    for part in (frc, hardness, algorithmic, bounds, scaling):
        try:
            findings += part.check(subject)
        except GradcodeError as error:
            findings.append(Finding.of(part.__name__.rpartition(".")[2], "", str(error), False))
    return findings
