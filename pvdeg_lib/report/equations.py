"""TeX equations as Typst. One that Typst rejects must not cost the whole PDF."""

import json
import re
from collections.abc import Sequence
from functools import cache
from html import unescape

import typst
from latex2mathml.symbols_parser import convert_symbol

from pvdeg_lib.report.markup import TEX
from pvdeg_lib.report.pandoc import pandoc

_BETWEEN = "NEXTEQUATION"


def take_out(html: str) -> tuple[str, list[str]]:
    """The HTML with a numbered place for each equation, and the equations in dollar signs."""
    found: list[str] = []

    def place(match: re.Match[str]) -> str:
        mark = "$$" if match[1] == "block" else "$"
        found.append(mark + " ".join(unescape(match[2]).split()) + mark)
        return f'<span class="equation" data-n="{len(found) - 1}">?</span>'

    return TEX.sub(place, html), found


def to_typst(formulas: Sequence[str]) -> list[str]:
    """Each formula as Typst markup, in one call of pandoc."""
    if not formulas:
        return []
    written = pandoc(f"\n\n{_BETWEEN}\n\n".join(formulas), "--from=markdown", "--to=typst")
    return [part.strip() for part in written.split(_BETWEEN)]


@cache
def _compiles(source: str) -> bool:
    try:
        typst.compile(source.encode(), ignore_system_fonts=True)
    except typst.TypstError:
        return False
    return True


def mended(formula: str, translated: str) -> str:
    """A translation that Typst accepts.

    Typst renames symbols faster than pandoc follows, so a name that it does not know is replaced
    by its character. If that is not enough, the formula is shown as it was typed.
    """
    if _compiles(translated):
        return translated
    symbols = [name for name in set(re.findall(r"\\[a-zA-Z]+", formula)) if convert_symbol(name)]
    names = [name.strip("$") for name in to_typst([f"${symbol}$" for symbol in symbols])]
    for name, symbol in zip(names, symbols, strict=True):
        if not _compiles(f"${name}$"):
            character = chr(int(convert_symbol(symbol) or "", 16))
            whole = rf"(?<![a-zA-Z.]){re.escape(name)}(?![a-zA-Z]|\.[a-z])"
            translated = re.sub(whole, character, translated)
    typed = json.dumps(formula.strip("$"), ensure_ascii=False)
    return translated if _compiles(translated) else f"#raw({typed})"
