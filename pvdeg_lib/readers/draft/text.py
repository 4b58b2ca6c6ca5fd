"""A draft as a commented system file."""

import re
from textwrap import wrap

import yaml

from pvdeg_lib.readers.draft.guess import Draft, Guess
from pvdeg_lib.readers.draft.survey import Survey
from pvdeg_lib.timeline import DAILY_HOURS
from pvdeg_lib.wording import count

_HEAD = """\
# Drafted by pvreport init. Check each line marked "guess". Lines that start with # are
# optional: remove the # and fill in the value. docs/system-file.md lists every key.
"""
_SITE = """\
site:
  # latitude: 48.14           # degrees north
  # longitude: 11.58          # degrees east; negative in the Americas
  # timezone: Europe/Berlin   # of the file's clock; Etc/GMT+7 is UTC-7 without daylight saving
"""
_ARRAY = """\
array:
  # pdc0: 5000                # nameplate DC power, W
  # surface_tilt: 30          # degrees from horizontal
  # surface_azimuth: 180      # degrees from north
  # gamma_pdc: -0.004         # temperature coefficient of power, 1/°C
  # tracker: true             # single-axis, in place of tilt and azimuth
  # bifaciality: 0.7
"""
_MODULE = """\
# module: {i_sc: 9.1, v_oc: 38.2, i_mp: 8.6, v_mp: 31.1, alpha_isc: 0.0005, beta_voc: -0.003,
#          cells_in_series: 60}   # from the datasheet; the coefficients in 1/°C
"""
_CHOICES = {"date_order": "dmy           # or mdy", "decimal": '"."              # or ","'}


def _scalar(text: str) -> str:
    if re.fullmatch(r"[^\W\d][\w./-]*", text) and text.lower() != "null":
        return text
    style = "'" if text.isprintable() else '"'
    return yaml.safe_dump(text, default_style=style, allow_unicode=True, width=10**6).strip()


def _comment(text: str) -> str:
    return "# " + "".join(c if c.isprintable() else " " for c in text)


def _line(indent: int, key: str, value: str, why: str = "") -> str:
    line = f"{' ' * indent}{key}: {value}"
    return f"{line:<29} {_comment('guess: ' + why)}\n" if why else f"{line}\n"


def _mapping(key: str, guesses: dict[str, Guess]) -> str:
    lines = [
        _line(4, ours, _scalar(guess.value), guess.why)
        if isinstance(guess.value, str)
        else _line(4, ours, "", guess.why)
        + "".join(f"      - {_scalar(one)}\n" for one in guess.value)
        for ours, guess in guesses.items()
    ]
    return f"  {key}:\n{''.join(lines)}" if lines else ""


def interval_text(hours: float) -> str:
    if hours >= DAILY_HOURS:
        return count(round(hours / 24), "day")
    if hours >= 1 and hours.is_integer():
        return count(int(hours), "hour")
    minutes = round(60 * hours)
    return count(minutes, "minute") if minutes else count(round(3600 * hours), "second")


def system_text(name: str, path: str, seen: Survey, draft: Draft) -> str:
    text = _HEAD + _line(0, "name", _scalar(name))
    text += {"timeseries": _SITE + _ARRAY, "fleet": _SITE, "iv": _MODULE}.get(draft.block, "")
    text += f"{draft.block}:\n" + _line(2, "path", _scalar(path))
    if seen.time:
        names = [_scalar(seen.reference(column)) for column in seen.time]
        why = f"rows {interval_text(draft.hours)} apart" if draft.hours else "it holds times"
        why += "".join(f"; or '{other.name}'" for other in seen.other_times[:2])
        text += _line(2, "time", names[0] if len(names) == 1 else f"[{', '.join(names)}]", why)
    if draft.hours:
        text += _line(2, "label", str(draft.label.value), draft.label.why)
    if seen.date_order:
        text += _line(2, "date_order", seen.date_order, "it spaces the dates evenly")
    for key, doubt in seen.doubts.items():
        text += f"  {_comment('To settle: ' + doubt)}\n  # {key}: {_CHOICES[key]}\n"
    if draft.block == "fleet" and not draft.columns:
        text += "  # guess: each column but the time is one system of a fleet\n"
    if draft.block == "iv" and not {"v", "i_sc"} & draft.columns.keys():
        text += "  # guess: each row is a curve, with its voltages as the header\n"
    if draft.flows:
        text += _line(2, "flows", "true", "the columns of output are no inverters")
    text += "".join(f"  {_comment(line)}\n" for line in wrap(draft.warning, 96))
    text += _mapping("columns", draft.columns) + _mapping("units", draft.units)
    if draft.unused:
        told = "Columns not used: " + ", ".join(f"'{name}'" for name in draft.unused)
        text += "".join(f"  {_comment(line)}\n" for line in wrap(told, 96, break_on_hyphens=False))
    return text
