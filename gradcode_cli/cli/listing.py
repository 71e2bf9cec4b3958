import click

from ..base.registry import REQUIRED, spelled
from ..maths.codes import CODES
from ..maths.decoders import DECODERS
from ..maths.stragglers import STRAGGLERS
from . import options
from .tables import print_table


@click.command("list")
@options.plugin
def command() -> None:
    """Name the codes, decoders and straggler models."""
    for registry in (CODES, DECODERS, STRAGGLERS):
        click.echo(f"{'' if registry is CODES else chr(10)}{registry.kind.capitalize()}s")
        rows = []
        for entry in registry:
            rows.append(["", entry.name, entry.summary + " (plugin)" * entry.plugin])
            for parameter in entry.parameters:
                default = "required" if parameter.default is REQUIRED else "optional"
                if parameter.default not in (REQUIRED, None):
                    default = f"default {spelled(parameter.default)}"
                rows.append(["", "", f"  {parameter.name}: {parameter.summary} ({default})"])
        print_table(rows)
