"""What the reproductions compute for themselves, against printed values and closed forms."""

import numpy as np
import pandas as pd
import pytest
from support import sensor_data, sensor_record

from pvdeg_lib import Paper
from pvdeg_lib.errors import Skip
from pvdeg_lib.papers import davis, jones, kuitche, nrel_talk
from pvdeg_lib.papers.nrel_talk import monthly_ratings
from pvdeg_lib.simulate import florida
from pvdeg_lib.timeline import years_since


def test_kuitches_first_failure_time_follows_to_seven_digits():
    rows = kuitche.printed_table(Paper("kuitche"), "tracker_power").query("unit == 'S70L45'")
    days = np.array([(date - rows["date"].iloc[0]).days for date in rows["date"]])
    assert round(kuitche.line_failure_time(days, rows["power"].to_numpy()), 6) == 7.041274


def test_temperature_tilts_a_ratio_as_the_closed_form_says():
    index = pd.date_range("2005-05-01", periods=1461, freq="D", tz="UTC")
    hot_first = 1 - 0.03 * np.sin(2 * np.pi * years_since(index))
    rows = pd.DataFrame({"poa_global": 800.0, "hours": 1.0, "temp_factor": hot_first}, index)
    tilt = davis.temperature_tilt(rows, None)
    assert tilt == pytest.approx(florida.seasonal_tilt(0.03, 4), rel=0.01)


def test_the_error_of_a_slope_is_that_of_generalized_least_squares():
    days = np.arange(1461)
    weights = np.linalg.pinv(np.column_stack([np.ones(1461), days / 365.25]))[1]
    exact = np.sqrt(weights @ 0.8 ** np.abs(days - days[:, None]) @ weights)
    assert florida.slope_error(0.01, 4, 0.8) == pytest.approx(exact, rel=0.02)


def test_joness_ratios_for_a_curve_worked_by_hand():
    module = {"Isco": 5, "Voco": 40, "Aisc": 0.001, "Bvoco": -0.1, "Mbvoc": 0}
    module |= {"N": 1, "Cells_in_Series": 60}
    # At 50 °C kT/q is 0.027847 V, so half a sun takes 1.15812 V and the warmth 2.5 V.
    curve = {"i_sc": 0.9 * 2.5625, "v_oc": 36.34188, "poa_global": 500, "temp_module": 50}
    ratios = jones.printed_ratios(pd.DataFrame([curve]), pd.Series(module))
    assert ratios.iloc[0].tolist() == pytest.approx([0.9, 1], abs=1e-6)


def test_a_users_copy_is_checked_against_the_talks_table():
    paper, ours = Paper("nrel_talk"), {"pvusa_line": -0.3, "pvusa_arima": -0.3}
    line, _, arima, *_ = nrel_talk.eight_methods(paper, ours, "pvdaq_10")
    assert (line.outcome, arima.outcome) == ("met", "missed by −0.14")
    assert nrel_talk.eight_methods(paper, ours)[0].outcome == "unavailable"


def test_a_record_too_short_for_the_talks_tables():
    with pytest.raises(Skip, match="more than 3 years"):
        monthly_ratings(sensor_data(sensor_record(years=2.5)))
