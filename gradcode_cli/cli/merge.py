from pathlib import Path

import click

from ..base.console import Console, counted
from . import options


@click.command("merge")
@options.results
@click.option("--out", type=options.PATH, required=True, metavar="FILE", help="A .parquet file.")
def command(paths: tuple[Path, ...], out: Path) -> None:
    """Pool results across seeds. No trial is counted twice."""
    from ..measures import LAYOUTS
    from ..results.merge import merge

    rows = merge(paths, out, LAYOUTS, Console().warn)
    pooled = sum(bool(row.parts) for row in rows)
    click.echo(f"Wrote {out}: {counted(len(rows), 'point')}, {pooled:,} pooled from several seeds.")
    click.echo(options.next_command("plot", out))
