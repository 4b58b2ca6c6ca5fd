"""Results as they show themselves in Jupyter."""

import base64
from dataclasses import replace
from html import escape

from matplotlib.figure import Figure

from pvdeg_lib.plots import common
from pvdeg_lib.report import first_page, page, tables
from pvdeg_lib.results import MethodResult, Rate, Results


def figure(found: Results | MethodResult) -> Figure | None:
    """The points behind the main result and their fit; failing that, its rates."""
    if isinstance(found, Results):
        lead = first_page.lead(found)
        return figure(found.methods[lead]) if lead else None
    if found.trend:
        return common.trend(found.trend)
    return common.forest(found.rates[: first_page.MAX_RATES]) if found.rates else None


def html(found: Results | MethodResult) -> str:
    """The answer, a table of rates, the figure and the findings."""
    rates: list[Rate]
    if isinstance(found, Results):
        lead = first_page.lead(found)
        simulated = (
            " (simulated data)" if found.provenance.get("parameters", {}).get("simulated") else ""
        )
        answer = found.headline or (found.methods[lead].summary if lead else "no rate")
        title = f"{found.system}{simulated}: {answer}"
        told = first_page.failures(found)
        rates = [replace(m.rates[0], label=n) for n, m in found.methods.items() if m.rates]
    else:
        title, told = found.summary or f"{found.status}: {found.reason}", []
        rates = list(found.rates[: page.MAX_ROWS])
    parts = [f"<p><b>{escape(title)}</b></p>"]
    if rates:
        parts.append(tables.to_html(tables.rate_frame(rates, "", None), "", {}))
    if drawn := figure(found):
        picture = base64.b64encode(page.svg(drawn).encode()).decode()
        parts.append(f'<img alt="The result" src="data:image/svg+xml;base64,{picture}">')
    told += [finding.message for finding in found.findings]
    return "".join(parts) + f"<ul>{''.join(f'<li>{escape(text)}</li>' for text in told)}</ul>"
