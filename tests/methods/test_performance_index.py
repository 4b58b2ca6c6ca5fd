"""A ready index with a planted rate and step."""

import numpy as np
import pandas as pd
import pytest

from pvdeg_lib import rates
from pvdeg_lib.commands.init import init

DAYS = pd.date_range("2015", "2019", name="date")
YEARS = np.arange(len(DAYS)) / 365.25
INDEX = (1 - 0.009 * YEARS) * np.random.default_rng(0).normal(1, 0.01, len(DAYS))


def test_an_export_in_per_cent_gives_the_rate_and_the_step(tmp_path):
    index = pd.Series(82 * INDEX * (1 + 0.05 * (YEARS > 2.2)), DAYS, name="Performance Ratio (%)")
    index.to_csv(tmp_path / "export.csv")
    init(tmp_path / "export.csv", tmp_path / "plant.yaml")
    results = rates(tmp_path / "plant.yaml")
    assert results.headline.rate == pytest.approx(-0.9, abs=0.15) and not results.failed
    assert [finding.code for finding in results.findings] == ["data_shift"]


def test_a_short_index_gives_no_rate():
    results = rates(pd.DataFrame({"performance_index": INDEX}, DAYS)[:500])
    assert results.headline is None and results.findings[0].code == "short_record"
