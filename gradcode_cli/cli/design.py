import json

import click

from ..base.console import Console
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
    from ..maths.kernels.compiler import compile_notice
    from ..studies.design import Demand, design

    with compile_notice(Console().tell):
        plan = design(names, Demand(k, delta, max_error, probability), seed)
    if as_json:
        click.echo(json.dumps(plan.rows()))
        return
    click.echo(f"{plan.heading()}\n")
    rows = [[answer.code, str(answer.s or "-"), answer.note] for answer in plan.answers]
    print_table([["code", "s", "evidence"], *rows], right={1})
    click.echo(f"\n{plan.footnote()}")
