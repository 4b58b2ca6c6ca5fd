"""The headline with and without one correction."""

from contextlib import suppress
from dataclasses import replace

from pvdeg_lib.errors import Skip
from pvdeg_lib.methods import headline
from pvdeg_lib.readers.dataset import Dataset
from pvdeg_lib.results import Rate
from pvdeg_lib.trend.evidence import prepared_rate
from pvdeg_lib.trend.prepared import Prepared


def with_and_without(data: Dataset, prepared: Prepared, code: str) -> tuple[Rate, ...]:
    """The rates "corrected" and "uncorrected"; the second alone if nothing was corrected.

    There are none for a record that is too short for a headline.
    """
    with suppress(Skip):
        main = headline.run(data).rates[0]
        if code not in prepared.factors:
            return (replace(main, label="uncorrected"),)
        raw = prepared_rate(prepared, code)[0]
        return replace(main, label="corrected"), replace(raw, label="uncorrected")
    return ()


def effect(rates: tuple[Rate, ...]) -> str:
    """The end of a sentence that says what the correction does to the rate."""
    if len(rates) < 2:
        return "."
    return f"; corrected, the rate is {rates[0]} instead of {Rate('', rates[1].rate)}."
