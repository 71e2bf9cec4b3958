import json
from pathlib import Path
from typing import Any

import click

from ..base.console import Console
from ..base.errors import InputError
from ..base.values import survivors
from ..maths.codes import CODES
from ..maths.codes.instance import Instance
from ..maths.decoders import DECODERS
from ..maths.stragglers import read_effort
from . import options

_DRAWN = ", ".join(name for name in CODES.names() if name != "file")


@click.command("attack")
@click.option("--code", metavar="NAME", help=f"One of {_DRAWN}; or a label like 'sbc(p=0.9)'.")
@click.option("--k", type=options.SIZE, help="Tasks, with --code.")
@click.option("--n", type=options.SIZE, help="Workers, with --code.  [default: k]")
@click.option("--s", type=options.SIZE, help="Tasks per worker; a matrix gives its own.")
@click.option("--matrix", metavar="FILE", help="A matrix file, in place of --code.")
@click.option("--workers", metavar="rows|columns", help="Where the file has its workers.")
@click.option("--header/--no-header", default=None, help="Whether its first row is labels.")
@click.option("--index/--no-index", default=None, help="Whether its first column is labels.")
@click.option("--variable", metavar="NAME", help="Which array of a .mat or .npz file.")
@options.delta
@click.option(
    "--decoder", required=True, metavar="NAME", help="one-step, 'one-step(rho=0.2)' or optimal."
)
@click.option(
    "--effort",
    type=options.Read("number", read_effort),
    default=1,
    help="Scales the search, and how many sets may be enumerated.  [default: 1]",
)
@options.seed
@options.plugin
@options.as_json
def command(
    delta: float, decoder: str, effort: float, seed: int, as_json: bool, **source: Any
) -> None:
    """Find the worst stragglers for one code or matrix."""
    decoding = DECODERS.choose(decoder)
    if decoding.entry.stepwise:
        raise InputError(f"{decoding.name} cannot be attacked; use --decoder one-step or optimal.")
    instance = _instance(seed, **source).checked()

    from ..maths.attack import worst
    from ..maths.kernels.compiler import compile_notice
    from ..maths.theory.spectrum import expander_bound, regular_degree, second_eigenvalue

    k, r = instance.k, survivors(instance.n, delta)
    with compile_notice(Console().tell):
        code = instance.draw(0, 1)
        found = worst(code, instance.s, r, decoding, instance.states("attack", 0, 1)[0], effort)
    eigenvalue = bound = None
    # The bound is for ρ = k/(rs) with s the degree. It holds for optimal decoding too.
    usual = decoding.label == "one-step" and instance.s == code.load()
    if (usual or decoding.name == "optimal") and (degree := regular_degree(code)):
        eigenvalue = second_eigenvalue(code)
        bound = expander_bound(k, degree, r, eigenvalue)
    report = {
        "code": instance.code.label,
        **{name: getattr(instance, name) for name in ("k", "n", "s", "seed")},
        "delta": delta,
        "r": r,
        "decoder": decoding.label,
        "stragglers": found.stragglers.tolist(),
        "error": found.error,
        "relative_error": found.error / k,
        "proven": found.proven,
        "method": found.method,
        "effort": effort,
        "lambda": eigenvalue,
        "spectral_bound": bound,
    }
    click.echo(json.dumps(report) if as_json else _in_words(instance, report))


def _instance(
    seed: int,
    code: str | None,
    k: int | None,
    n: int | None,
    s: int | None,
    matrix: str | None,
    **reading: Any,
) -> Instance:
    if (code is None) == (matrix is None):
        raise InputError("give either --code NAME with --k and --s, or --matrix FILE.")
    if matrix is None:
        choice = CODES.choose(code)
        if stray := [name for name, value in reading.items() if value is not None]:
            raise InputError(f"--{stray[0]} goes with --matrix; remove it.")
        if k is None or s is None:
            raise InputError("--code needs --k and --s, as in --k 100 --s 5.")
        return Instance(choice, k, n or k, s, seed)
    if k or n:
        raise InputError("--matrix takes k and n from the file; remove --k and --n.")
    from ..inputs.matrix_files import load_code

    choice = load_code(CODES.choose("file", {"path": matrix, **reading}), Path(), Console().warn)
    assert choice.entry.shape
    k, n, load = choice.entry.shape
    return Instance(choice, k, n, s or load, seed)


def _in_words(instance: Instance, report: dict[str, Any]) -> str:
    verdict = (
        f"yes: {report['method']}"
        if report["proven"]
        else f"no: a search at --effort {report['effort']:g} gives a lower bound on the worst case"
    )
    lines = [
        f"{instance}, {report['decoder']} decoding, r = {report['r']} survivors",
        f"Stragglers (from 0):  {' '.join(map(str, report['stragglers'])) or 'none'}",
        f"Error:                {report['error']:.9g} (err/k = {report['relative_error']:.9g})",
        f"Proven worst:         {verdict}",
    ]
    if report["lambda"] is not None:
        bound = f"{report['spectral_bound']:.9g} (λ = {report['lambda']:.6g})"
        lines.append(f"Spectral upper bound: {bound}")
    return "\n".join(lines)
