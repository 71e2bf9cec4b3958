"""Plain text tables."""

from collections.abc import Container, Sequence

import click


def print_table(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> None:
    """Print aligned columns. Those whose index is in `right` are numbers."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(
            cell.rjust(width) if i in right else cell.ljust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )
    click.echo("\n".join(lines))
