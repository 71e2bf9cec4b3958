from typing import Any

import click

from ..base.registry import REQUIRED, Entry, Registry, spelled
from ..maths.codes import CODES
from ..maths.decoders import DECODERS
from ..maths.stragglers import STRAGGLERS
from ..maths.stragglers.waits import WAITS
from . import options
from .tables import print_table


@click.command("list")
@options.plugin
def command() -> None:
    """Name the codes, decoders, straggler models, wait rules and measures."""
    from ..measures import MEASURES

    own = [key.read for measure in MEASURES.values() for key in measure.keys.values()]
    measures = Registry(
        "measure", *(Entry(name=m.name, summary=m.summary) for m in MEASURES.values())
    )
    more = [read for read in own if isinstance(read, Registry)]
    registries: list[Registry[Any]] = [CODES, DECODERS, STRAGGLERS, WAITS, measures, *more]
    for registry in dict.fromkeys(registries):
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
