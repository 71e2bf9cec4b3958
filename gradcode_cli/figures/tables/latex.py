"""Setting a table for LaTeX's booktabs package. Labels stay text, whatever they hold."""

import math
import unicodedata
from typing import Any

from ...base.console import wrapped
from .sheet import Estimate, Sheet, is_missing

_SPECIAL = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r'\texttt{"}'},
    **{
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "`": r"\`{}",
        "…": r"\ldots{}",
        "‖": r"$\|$",
        "ₜ": "$_t$",
    },
}
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_HEADS = {
    **{name: f"${name}$" for name in "knsrt"},
    **{"delta": r"$\delta$", "error_mean": "error / $k$", "p_mean": "probability"},
    **{"error_low": r"95\% low", "error_high": r"95\% high", "p_exact": "P(exact)"},
    **{"p_low": r"95\% low", "p_high": r"95\% high", "bound_mean": "upper bound"},
}


def as_latex(sheet: Sheet) -> str:
    numeric, width = sheet.numeric(), len(sheet.heads)
    notes = "\n".join(wrapped(note, 72) for note in (*sheet.notes, *sheet.legend())).splitlines()
    lines = [
        r"% \usepackage{booktabs}",
        rf"\begin{{tabular}}{{{''.join('r' if i in numeric else 'l' for i in range(width))}}}",
        r"\toprule",
        " & ".join(_HEADS.get(head) or escaped(head) for head in sheet.heads) + r" \\",
        r"\midrule",
        *(" & ".join(map(_cell, row)) + r" \\" for row in sheet.rows),
        r"\bottomrule",
        # A note takes no width, so that it does not stretch the last column.
        *(
            rf"\multicolumn{{{width}}}{{l}}{{\rlap{{\footnotesize {escaped(n)}}}}} \\"
            for n in notes
        ),
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def escaped(text: str) -> str:
    return "".join(map(_character, text)).replace("--", "-{}-").replace("--", "-{}-")


def _character(character: str) -> str:
    name = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
    if len(name) == 4 and name[0] == "GREEK" and name[2] == "LETTER" and name[3] != "OMICRON":
        letter = name[3].lower() if name[1] == "SMALL" else name[3].title()
        if letter.islower() or letter in _CAPITALS.split():
            return rf"$\{letter}$"
    return _SPECIAL.get(character, character if character.isprintable() else " ")


def _cell(cell: Any) -> str:
    if isinstance(cell, Estimate):
        shown = _cell(cell.value)
        if cell.under or cell.value > 0:
            shown = (
                f"${{<}}{_number(cell.under, '#.2g')}$"
                if cell.under
                else f"${_number(cell.value, '#.3g')}$"
            )
        return shown + (rf"\rlap{{\,{cell.marks}}}" if cell.marks else "")
    if is_missing(cell):
        return "--"
    if isinstance(cell, float):
        return f"${_number(cell, '.4g')}$"
    return escaped(str(cell))


def _number(value: float, digits: str) -> str:
    if math.isinf(value):
        return r"\infty"
    mantissa, _, exponent = f"{value:{digits}}".partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa.rstrip(".")
