"""Markdown and equations as HTML."""

import re
from functools import cache
from html import escape, unescape
from typing import Any
from xml.etree import ElementTree

from latex2mathml.converter import convert_to_element
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

TEX = re.compile(r'<tex display="(\w+)">(.*?)</tex>', re.DOTALL)
"""An equation in our HTML: "block" or "inline", and its escaped TeX."""


class _Renderer(IPythonRenderer):
    def text(self, text: str) -> str:
        text = re.sub(r'(?<![^\s(])"(?=\w)', "“", text).replace('"', "”")
        return super().text(re.sub(r"(?<=\w)'", "’", text))

    def block_math(self, body: str) -> str:
        return f'<tex display="block">{escape(body)}</tex>'

    def inline_math(self, body: str) -> str:
        return f'<tex display="inline">{escape(body)}</tex>'

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(f"\\begin{{{name}}}{body}\\end{{{name}}}")


def markdown(source: str, attachments: Any = None) -> str:
    """A Markdown cell as HTML. Its equations wait for ``with_mathml``."""
    renderer = _Renderer(escape=False, exclude_anchor_links=True, attachments=attachments or {})
    return str(MarkdownWithMath(renderer=renderer).render(source))


@cache
def _mathml(display: str, tex: str) -> str:
    source = re.sub(r"\\(begin|end)\{equation\*?\}", "", unescape(tex))
    try:
        root = convert_to_element(source.replace("{aligned}", "{align*}"), display=display)
    except Exception:
        return f"<code>{tex}</code>"
    # The converter's own text form escapes nothing, and its elements hold character references.
    for element in root.iter():
        element.text = element.text and unescape(element.text)
        for name in ("href", "style", "xmlns"):
            element.attrib.pop(name, None)
    return ElementTree.tostring(root, encoding="unicode")


def with_mathml(html: str) -> str:
    """Convert a document's equations. One that is not valid TeX is shown as it was typed."""
    return TEX.sub(lambda match: _mathml(match[1], match[2]), html)
