from pathlib import Path

import click

from ..base.console import Console
from . import options


@click.command("plot")
@options.results
@click.option(
    "--out", type=options.PATH, metavar="DIR", help="[default: figures/ beside each file]"
)
@click.option(
    "--format",
    "file_format",
    type=click.Choice(["png", "pdf", "svg"], case_sensitive=False),
    default="png",
    help="[default: png]",
)
@click.option("--log", is_flag=True, help="Use a logarithmic error axis.")
@click.option("--theory/--no-theory", default=True, help="Draw exact curves where they are known.")
def command(
    paths: tuple[Path, ...], out: Path | None, file_format: str, log: bool, theory: bool
) -> None:
    """Draw results files, or folders of them."""
    from ..figures import draw_files

    for path in draw_files(paths, out, file_format, log, theory, Console().warn):
        click.echo(path)
