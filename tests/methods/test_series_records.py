"""What the time-series methods do with records that are short, coarse or bare."""

import pandas as pd
import pytest
from support import sensor_data, sensor_record

from pvdeg_lib.analysis import run_method
from pvdeg_lib.methods import nonlinear
from pvdeg_lib.metrics.yields import yields
from pvdeg_lib.timeline import spans_two_years, years_since
from pvdeg_lib.trend.decomposition import decompose

BY_READING = ["pvusa", "reporting_conditions"]
BY_PERIOD = ["year_on_year", "classical_decomposition", "arima", "nonlinear"]


def test_a_record_under_two_years_is_skipped():
    data = sensor_data(sensor_record(-1.5).loc[:"2016-12-10"])
    for method in BY_READING + BY_PERIOD:
        assert run_method(method, data).status == "skipped", method


# A start late in a month leaves that month too thin to count, and one near the 11th the last.
@pytest.mark.parametrize(
    ("start", "days"),
    [("2015-01-01", 722), ("2015-06-12", 722), ("2015-12-28", 722), ("2015-01-28", 717)],
)
def test_every_method_answers_on_a_record_just_short_of_two_years(start, days):
    data = sensor_data(sensor_record(-1.5).loc[start:].iloc[: 24 * days])
    for method in ["headline", "performance_ratio", "pvusa", *BY_PERIOD]:
        result = run_method(method, data)
        assert result.rates, (method, result.reason)
        assert result.rates[0].rate == pytest.approx(-1.5, abs=0.3), method


@pytest.mark.parametrize("day", range(1, 32))
def test_722_days_give_a_series_to_fit_whatever_day_they_start_on(day):
    days = pd.date_range(f"2015-01-{day:02} 12:00", periods=722, tz="UTC")
    power = 100 - 1.5 * years_since(days)
    rows = pd.DataFrame({"power": power, "poa_global": 200, "hours": 24, "temp_factor": 1}, days)
    assert spans_two_years(days)
    months, weeks = (yields(rows, 1000, period)["plain"] for period in ("monthly", "weekly"))
    assert len(months) >= nonlinear.MIN_MONTHS
    assert decompose(months, "monthly", interval=False).rate == pytest.approx(-1.5, abs=0.05)
    assert decompose(weeks, "weekly", interval=False).rate == pytest.approx(-1.5, abs=0.05)


def test_daily_rows_serve_the_methods_that_need_no_single_readings():
    days = sensor_record(-1.5).resample("D").mean().assign(hours=24.0)
    data = sensor_data(days.set_axis(days.index + pd.Timedelta(hours=12)))
    for method in BY_READING:
        assert "hours apart" in run_method(method, data).reason
    for method in BY_PERIOD:
        assert run_method(method, data).rates[0].rate == pytest.approx(-1.5, abs=0.3), method


def test_power_and_irradiance_alone_are_enough():
    data = sensor_data(sensor_record(-1.5)[["pac", "poa_global", "hours"]], array={})
    for method in ["pvusa", *BY_PERIOD]:
        low, high = run_method(method, data).rates[0].interval
        assert -2.5 < low < -1.5 < high < -0.5, method


def test_a_record_without_winters_gives_its_rate():
    frame = sensor_record(-1.5)
    data = sensor_data(frame[frame.index.month.isin(range(4, 11))])
    for method in BY_READING + BY_PERIOD:
        assert run_method(method, data).rates[0].rate == pytest.approx(-1.5, abs=0.1), method
