"""What was unusual about a block's files, gathered into a few findings."""

from collections import Counter

import pandas as pd

from pvdeg_lib.results import Finding
from pvdeg_lib.wording import count, some_of

_LEFT_OUT = {
    "cells": ("unreadable_cells", "cell", "that could not be read"),
    "times": ("unreadable_cells", "row", "without a readable time"),
    "nameless": ("unreadable_cells", "row", "without a member"),
    "sentinels": ("sentinels", "value", "with a logger’s error code"),
    "clashes": ("repeated_times", "row", "at odds with an earlier one of the same time"),
    "doubled_hour": ("repeated_times", "row", "in an hour of the night that comes twice"),
    "no_such_hour": ("clock", "row", "in the hour that daylight saving skips"),
    "counter": ("counter", "step", "where the energy counter was reset or jumped"),
}
"""By kind: the finding's code, the thing counted, and what was wrong with it."""
_ADVICE = {
    "doubled_hour": " If the clock keeps daylight saving, give its zone as site.timezone.",
    "no_such_hour": " If the logger keeps standard time, give it a fixed zone such as Etc/GMT+7.",
}
_REMARKS = {
    "counter_shift": "By the irradiance, a counter’s rise belongs to the row where it {}.",
    "negative": "Production was logged as negative in {}, and its sign was turned.",
    "header_units": "Units were taken from the file: {}.",
    "total": "{} sums or averages the others, and is not counted as one of them.",
    "inverter_files": "The files were read as those of separate inverters: {}.",
    "copy": "The same readings were counted once: {}.",
    "thousand": "Some inverters are logged in W and others in kW. Power was multiplied: {}.",
    "dc": "DC power is {} times AC power, which no inverter allows. It was left out: check the "
    "units of both.",
    "swapped": "Day and month are exchanged in the first twelve days of each month, as a "
    "spreadsheet does it, in {}. They were put back.",
    "no_member": "Left out, since they are not power or energy: {}.",
    "absent": "Not every file has every column: {}.",
    "passed_over": "Passed over for lack of the columns: {}.",
    "encoding": "Names were read in the encoding {}. If they look wrong, set 'encoding'.",
}


class Notes:
    """Counts and examples, by kind, for the block ``name``.

    ``counted_in_gaps`` holds ``counter.across_gaps`` for each counter, by inverter or "".
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.counts: Counter[str] = Counter()
        self.counted_in_gaps: dict[str, pd.DataFrame] = {}
        self.examples: dict[str, dict[str, None]] = {}

    def add(self, kind: str, n: int = 1, example: str = "") -> None:
        if n:
            self.counts[kind] += int(n)
            self.examples.setdefault(kind, {})[example] = None

    def _finding(self, kind: str) -> Finding:
        n, examples = self.counts[kind], list(self.examples[kind])
        if kind in _REMARKS:
            code, message = "input", _REMARKS[kind].format(some_of(examples))
        else:
            code, noun, wrong = _LEFT_OUT[kind]
            example = f"{':' if n == 1 else ', such as'} {examples[0]}" if examples[0] else ""
            message = f"{count(n, noun)} {wrong} {'was' if n == 1 else 'were'} left out{example}."
            message += _ADVICE.get(kind, "")
        if self.name != "timeseries":
            message = f"In the {self.name} data, {message[0].lower()}{message[1:]}"
        return Finding(code, message)

    def findings(self) -> tuple[Finding, ...]:
        return tuple(map(self._finding, self.counts))
