"""Setting a table for LaTeX's booktabs package. Labels stay text, whatever they hold."""

import math
import unicodedata
from itertools import groupby
from typing import Any

from ..base.console import wrapped
from .sheet import Estimate, Sheet, is_missing

_SPECIAL = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r'\texttt{"}'},
    **{"[": "{[}", "]": "{]}", "*": "{*}", "`": r"\`{}", "…": r"\ldots{}"},
}
_MATH = {
    **{"≤": r"\leq", "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "∼": r"\sim", "∈": r"\in"},
    **{"−": "-", "±": r"\pm", "×": r"\times", "·": r"\cdot", "√": r"\surd", "∑": r"\Sigma"},
    **{"∞": r"\infty", "→": r"\to", "←": r"\gets", "‖": r"\|", "′": "'", "ℓ": r"\ell"},
    **{"ϵ": r"\epsilon", "ς": r"\varsigma", "ϑ": r"\vartheta", "ϕ": r"\phi", "ϱ": r"\varrho"},
    # Greek letters that look like Latin ones have no command of their own.
    **{g: rf"\mathrm{{{a}}}" for g, a in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)},
    "ο": "o",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_TEXT = "ÆæŒœØøŁłßı–—‘’“”§¶°"
"""What pdfTeX reads with no package, besides ASCII."""

_HEADS = {
    **{name: f"${name}$" for name in "knsrt"},
    **{"delta": r"$\delta$", "error_mean": "error / $k$", "p_mean": "probability"},
    **{"error_low": r"95\% low", "error_high": r"95\% high", "p_exact": "P(exact)"},
    **{"p_low": r"95\% low", "p_high": r"95\% high", "bound_mean": "upper bound"},
    **{"time_mean": "time", "survivors_mean": "workers"},
    **{"time_sem": "s.e.", "survivors_sem": "s.e."},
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
    """Other scripts are left to XeTeX and LuaTeX, and pdfTeX prints their code points."""
    parts = []
    for foreign, run in groupby(unicodedata.normalize("NFC", text), lambda c: not _character(c)):
        own = "".join(run)
        points = " ".join(f"U+{ord(character):04X}" for character in own)
        guarded = rf"{{\ifdefined\Umathchar {own}\else {points}\fi}}"
        parts.append(guarded if foreign else "".join(map(_character, own)))
    return "".join(parts).replace("--", "-{}-").replace("--", "-{}-")


def _character(character: str) -> str:
    """Write a character so that every TeX can set it, or return nothing if there is no way."""
    if character in _MATH:
        return f"${_MATH[character]}$"
    if character in _SPECIAL or character in _TEXT or character.isascii():
        return _SPECIAL.get(character, character if character.isprintable() else " ")
    if not character.isprintable():
        return " "
    name = unicodedata.name(character, "").replace("LAMDA", "LAMBDA").split()
    if "Α" <= character <= "ω" and len(name) == 4:
        return rf"$\{name[3].lower() if name[1] == 'SMALL' else name[3].title()}$"
    parts = unicodedata.normalize("NFKD", character)
    base, rest = parts[0], parts[1:]
    if base == character or not (plain := _character(base)):
        return ""
    if rest in _ACCENTS and base.isalpha():
        return rf"\{_ACCENTS[rest]}{{{plain}}}"
    shift = {"<sub>": "sub", "<super>": "super"}.get(
        unicodedata.decomposition(character).split(" ")[0]
    )
    return "" if rest else rf"\text{shift}script{{{plain}}}" if shift else plain


def _cell(cell: Any) -> str:
    if isinstance(cell, Estimate) and cell.interval and math.isfinite(cell.value):
        value, *ends = map(_number, cell.supported())
        return f"${value}$" + f" $[{', '.join(ends)}]$" * bool(ends) + cell.marks
    if isinstance(cell, Estimate):
        shown = _cell(cell.value)
        if cell.under or cell.value > 0:
            digits = f"{cell.under:#.2g}" if cell.under else f"{cell.value:#.3g}"
            shown = f"${'{<}' * bool(cell.under)}{_number(digits)}$"
        return shown + (rf"\rlap{{\,{cell.marks}}}" if cell.marks else "")
    if is_missing(cell):
        return "--"
    if isinstance(cell, float):
        return f"${_number(format(cell, '.4g'))}$"
    return escaped(str(cell))


def _number(digits: str) -> str:
    mantissa, _, exponent = digits.replace("inf", r"\infty").partition("e")
    return rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else mantissa.rstrip(".")
