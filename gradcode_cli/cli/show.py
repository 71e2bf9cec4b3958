import csv
import io
import re
from pathlib import Path
from typing import Any

import click

from ..base.console import Console
from . import options
from .tables import print_table

_BRIEF = ("trials", "error_mean", "error_low", "error_high", "p_exact")


@click.command("show")
@options.results
@click.option("--csv", "as_csv", is_flag=True, help="Print CSV, with every digit and statistic.")
def command(paths: tuple[Path, ...], as_csv: bool) -> None:
    """Print results as a table. Errors are err/k."""
    from ..measures import LAYOUTS
    from ..results.folders import read_all
    from ..results.rows import Point

    tables = {f.path: f.table.to_pylist() for f in read_all(paths, LAYOUTS, Console().warn)}
    if as_csv:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(LAYOUTS[0].core)
        for records in tables.values():
            writer.writerows(
                [_inert(record[name]) for name in LAYOUTS[0].core] for record in records
            )
        click.echo(text.getvalue(), nl=False)
        return
    for path, records in tables.items():
        names = [
            n for n in (*Point._fields[:10], *_BRIEF) if any(r[n] is not None for r in records)
        ]
        cells = [[_short(record[name]) for name in names] for record in records]
        if len(tables) > 1:
            click.echo(f"{path}:")
        numbers = {i for i, n in enumerate(names) if n not in ("code", "stragglers", "decoder")}
        print_table([names, *cells], right=numbers)
        if any(record["stragglers"].startswith("adversarial") for record in records):
            Console().warn(
                "Adversarial errors come from a search: they bound the worst from below."
            )


def _inert(value: Any) -> Any:
    """Keep a spreadsheet from running text as a formula, also one that splits on semicolons."""
    if isinstance(value, str):
        return re.sub(r"(^|[;\t\r\n])(?=\s*[=+\-@])|^(?=[\t\r])", r"\1'", value)
    return None if value != value else value


def _short(value: Any) -> str:
    if value is None or value != value:
        return "-"
    if isinstance(value, float):
        return f"{value:.6g}"
    return "".join(c if c.isprintable() else "?" for c in str(value))
