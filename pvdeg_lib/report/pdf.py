"""A document as PDF: its HTML through pandoc into Typst."""

import base64
import json
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from functools import cache
from html import unescape
from importlib.util import find_spec
from pathlib import Path

import typst
from latex2mathml.symbols_parser import convert_symbol

from pvdeg_lib.report.document import TEMPLATES, Document, for_medium
from pvdeg_lib.report.markup import TEX


def programs() -> list[Path]:
    """The pandoc of pypandoc-binary, and then one on the PATH.

    The first may be for another processor: the wheels for Apple Silicon hold one for x86_64.
    """
    package = find_spec("pypandoc")
    bundled = [Path(package.origin).parent / "files/pandoc"] if package and package.origin else []
    return bundled + [Path(found).absolute() for found in [shutil.which("pandoc")] if found]


def pandoc(text: str, *arguments: str, folder: Path | None = None) -> str:
    """Convert ``text`` with the first pandoc that works, in the working ``folder``."""
    causes = []
    for program in programs():
        try:
            done = subprocess.run(
                [program, "--sandbox", "--wrap=none", *arguments],
                input=text.encode(errors="replace"),
                capture_output=True,
                cwd=folder,
            )
        except OSError as error:
            causes.append(f"it cannot be started: {error.strerror}")
            continue
        if not done.returncode:
            return done.stdout.decode().replace("\r\n", "\n")
        causes.append(done.stderr.decode(errors="replace").strip() or f"exit {done.returncode}")
    raise RuntimeError(
        f"no pandoc worked ({'; '.join(causes) or 'none was found'}). Put pandoc 3.1.2 or newer "
        "on the PATH, or use --format html."
    )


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


_IMAGE = re.compile(r'src="data:image/(svg|png|jpeg|gif)(?:\+xml)?;base64,([^"]*)"')
_BEYOND_BUNDLED_FONTS = re.compile("[\u0530-\u1cff\u2e80-\U0010ffff]")


def _figure_fonts() -> str:
    package = find_spec("matplotlib")
    assert package and package.origin
    return str(Path(package.origin).parent / "mpl-data" / "fonts" / "ttf")


def to_pdf(document: Document) -> bytes:
    """Typeset the document. Its text reaches Typst as data, never as markup."""
    with tempfile.TemporaryDirectory(prefix="pvreport-") as name:
        folder = Path(name)
        images: list[bytes] = []

        def to_file(match: re.Match[str]) -> str:
            images.append(base64.b64decode(match[2]))
            file = f"embedded-{len(images)}.{match[1]}"
            (folder / file).write_bytes(images[-1])
            return f'src="{file}"'

        html = f'{document.front}<div class="contents"></div>{document.body}'
        html = _IMAGE.sub(to_file, for_medium(html, "pdf"))
        logo = _IMAGE.sub(to_file, f'src="{document.logo}"')[5:-1]
        html = re.sub(r"(?<=\d) (?=%|W/m|°C)", "\N{NO-BREAK SPACE}", html)
        html, formulas = take_out(html)
        # By a plain name in the working folder: Windows' pandoc cannot open others' letters.
        for template in ("typst.lua", "report.typ"):
            shutil.copyfile(TEMPLATES / template, folder / template)
        arguments = ("--from=html-auto_identifiers", "--to=typst-smart", "--lua-filter=typst.lua")
        with ThreadPoolExecutor(1) as pool:
            equations = pool.submit(to_typst, formulas)
            body = pandoc(html, *arguments, folder=folder)
        (folder / "main.typ").write_bytes(
            f'#import "report.typ": *\n#show: report\n{body}'.encode()
        )
        about = asdict(document) | {
            "front": "",
            "body": "",
            "logo": logo,
            "sections": html.count("<h1"),
        }
        drawn = b"".join(image for image in images if image.startswith(b"<svg")).decode()

        def typeset(typeset_equations: list[str]) -> bytes:
            (folder / "about.json").write_text(json.dumps(about | {"equations": typeset_equations}))
            return typst.compile(
                str(folder / "main.typ"),
                root=name,
                font_paths=[_figure_fonts()],
                # The machine's fonts are only for scripts that ours lack, such as Chinese.
                ignore_system_fonts=not _BEYOND_BUNDLED_FONTS.search(body + drawn + str(about)),
            )

        translated = equations.result()
        try:
            return typeset(translated)
        except typst.TypstError:
            return typeset(list(map(mended, formulas, translated)))
