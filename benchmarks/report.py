"""Printing figures beside their targets."""


class Report:
    def __init__(self) -> None:
        self.missed = 0

    def figure(self, what: str, value: float, unit: str, verdict: str = "") -> None:
        shown = f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
        print(f"{what:<62}{shown:>10} {unit:<7}{verdict}".rstrip(), flush=True)

    def at_least(self, what: str, value: float, unit: str, target: float) -> None:
        self._judge(what, value, unit, value >= target, f"at least {target:g}")

    def under(self, what: str, value: float, unit: str, target: float) -> None:
        self._judge(what, value, unit, value < target, f"under {target:g}")

    def _judge(self, what: str, value: float, unit: str, met: bool, target: str) -> None:
        self.missed += not met
        self.figure(what, value, unit, f"{'met' if met else 'MISSED'}: {target}")
