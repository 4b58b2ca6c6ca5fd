"""A document as PDF: its HTML through pandoc into Typst."""

import base64
import json
import re
import shutil
import tempfile
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path

import typst

from pvdeg_lib.report import equations
from pvdeg_lib.report.document import TEMPLATES, Document, for_medium
from pvdeg_lib.report.pandoc import pandoc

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
        html, formulas = equations.take_out(html)
        # By a plain name in the working folder: Windows' pandoc cannot open others' letters.
        for template in ("typst.lua", "report.typ"):
            shutil.copyfile(TEMPLATES / template, folder / template)
        arguments = ("--from=html-auto_identifiers", "--to=typst-smart", "--lua-filter=typst.lua")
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

        translated = equations.to_typst(formulas)
        try:
            return typeset(translated)
        except typst.TypstError:
            return typeset(list(map(equations.mended, formulas, translated)))
