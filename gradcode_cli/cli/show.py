from pathlib import Path

import click

from ..base.console import Console
from ..base.errors import InputError
from . import options
from .plot import best, target
from .tables import print_table


@click.command("show")
@options.results
@options.where
@click.option("--wide", is_flag=True, help="Print a column for each line of the figure.")
@click.option("--latex", is_flag=True, help="Print a booktabs table.")
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, with every digit and statistic.")
@best
@target
def command(
    paths: tuple[Path, ...],
    where: tuple[str, ...],
    wide: bool,
    latex: bool,
    as_csv: bool,
    best: bool,
    target: float | None,
) -> None:
    """Print results as a table. Errors are err/k."""
    if latex and as_csv:
        raise InputError("--latex and --csv are two formats; give one.")
    from ..figures.latex import as_latex
    from ..figures.tables import sheets, whole
    from ..measures import MEASURES, notices

    files, warn = options.read_results(paths, where), Console().warn
    if best:
        from ..figures.race import best_rows

        files = best_rows(files, target, warn)
    if as_csv and not wide:
        _print_file(whole(files).as_csv())
    shown = (
        []
        if as_csv and not wide
        else [(f, s) for f in files for s in sheets(f, wide, latex, best, target)]
    )
    for i, (file, sheet) in enumerate(shown):
        if as_csv or latex:
            _print_file("\n" * (i > 0) + (as_latex(sheet) if latex else sheet.as_csv()))
            continue
        click.echo("\n" * (i > 0) + f"{file.path}:\n" * (len(files) > 1), nl=False)
        print_table(sheet.as_text(), right=sheet.numeric())
        for note in (*sheet.notes, *sheet.legend()):
            warn(note)
    for file in files:
        records = file.table.to_pylist()
        for notice in notices(MEASURES[file.layout.measure], records):
            warn(notice)
        if not as_csv and any(record["stragglers"].startswith("adversarial") for record in records):
            warn("Adversarial errors come from a search: they bound the worst from below.")


def _print_file(text: str) -> None:
    """Write UTF-8 whatever the terminal's code page, which may lack a label's letters."""
    click.echo(text.encode(errors="replace"), nl=False)
