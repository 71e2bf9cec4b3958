import json
from dataclasses import asdict

import click

from ..base.console import Console
from ..maths.codes import CODES
from . import options
from .tables import print_table


@click.command("design")
@click.option("--k", type=options.SIZE, required=True, help="Tasks, and workers.")
@options.delta
@click.option(
    "--max-error", type=options.FRACTION, required=True, help="The largest acceptable err/k."
)
@click.option(
    "--probability", type=options.FRACTION, required=True, help="The chance of staying within it."
)
@click.option(
    "--code", "names", multiple=True, metavar="NAME", help="Only this code; may be repeated."
)
@options.seed
@options.plugin
@options.as_json
def command(
    k: int,
    delta: float,
    max_error: float,
    probability: float,
    names: tuple[str, ...],
    seed: int,
    as_json: bool,
) -> None:
    """Find the smallest s per code, under optimal decoding."""
    codes = [CODES.choose(name) for name in names or CODES.names() if names or name != "file"]

    from ..maths.kernels.compiler import compile_notice
    from ..studies.design import CONFIDENCE, Demand, smallest_loads, theorem_8

    demand = Demand(k, delta, max_error, probability)
    with compile_notice(Console().tell):
        answers = smallest_loads(codes, demand, seed)
    asked = theorem_8(demand)
    if as_json:
        click.echo(json.dumps([asdict(answer) | {"theorem_8_s": asked} for answer in answers]))
        return
    click.echo(
        f"Smallest s with P(err/k ≤ {max_error:g}) ≥ {probability:.15g} at k = {k}, δ = {delta:g}, "
        "with random stragglers and optimal decoding\n"
    )
    rows = [[answer.code, str(answer.s or "-"), answer.note] for answer in answers]
    print_table([["code", "s", "evidence"], *rows], right={1})
    click.echo(f"\nA simulated bound is one-sided, at {CONFIDENCE:.0%} confidence.")
    if asked is None:
        click.echo("Theorem 8 says nothing when no worker survives.")
        return
    theorem = "Theorem 8" if max_error * k >= asked else "Theorem 8 with α = 0 (Corollary 9)"
    click.echo(f"{theorem} asks for s ≥ {asked} in FRC, and promises 1 − 1/k = {1 - 1 / k:.15g}.")
