"""Python source as HTML."""

from functools import cache

from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer


@cache
def highlighted(source: str) -> str:
    """Escaped, with a class on each token for report.css."""
    return highlight(source, PythonLexer(), HtmlFormatter(nowrap=True))
