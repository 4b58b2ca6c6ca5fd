import numpy as np
import pandas as pd
import pytest
from support import PARAMS, SHARED, needs_shared, sky

from pvdeg_lib import rates
from pvdeg_lib.analysis import gather, run_method
from pvdeg_lib.iv.loss_factors import ONE_OF_SIX, loss_factors
from pvdeg_lib.methods.iv_loss_factors import NAMES
from pvdeg_lib.simulate import iv
from pvdeg_lib.simulate.record import dataset

CONDITIONS = iv.exposure(sky(3), 1500)
PLANTED = [
    ("series", "n_roc", iv.Faults(series=0.03)),
    ("shunt", "n_rsc", iv.Faults(shunt=0.002)),
    ("current", "n_isc", iv.Faults(current=0.01)),
    ("voltage", "n_voc", iv.Faults(voltage=0.005)),
]


def analyse(table, **settings):
    return run_method("iv_loss_factors", dataset({"iv": table}, **settings))


def test_factors_match_ransomes_example():
    curve = {
        "poa_global": 591.3868886, "temp_module": 25, "i_sc": 3.14995479, "i_mp": 2.949264766,
        "v_mp": 35.76882896, "v_oc": 43.52636044, "r_sc": 674.5517322, "r_oc": 1.355690858,
    }  # fmt: skip
    reference = {"i_sc": 5.35, "i_mp": 4.9, "v_mp": 36.8, "v_oc": 44.2}
    found = loss_factors(pd.DataFrame([curve]), reference, 0.0005, -0.0035).iloc[0]
    expected = [0.995586, 0.981488, 1.041555, 1.092193, 0.903706, 0.984759]
    assert found.to_dict() == pytest.approx(dict(zip(NAMES, expected, strict=True)), abs=1e-6)
    assert found.prod() == pytest.approx(0.989243, abs=1e-6)


@pytest.mark.parametrize(("cause", "factor", "faults"), PLANTED)
def test_a_planted_fault_is_measured_and_named(cause, factor, faults):
    clean = CONDITIONS.assign(poa_global=1000 * CONDITIONS["suns"])  # soiling has its own trend
    result = analyse(iv.spoil(iv.sweeps(clean, faults), 0.05), module=iv.MODULE)
    truth = iv.true_rates(faults, 3, 45)
    assert [rate.label for rate in result.rates] == list(NAMES)
    for rate in result.rates:
        assert rate.rate == pytest.approx(truth[rate.label], abs=0.06), rate.label
    low, high = result.values["power_interval"]
    assert low < truth["p_mp"] < high
    assert result.values["causes"] == [cause]
    assert result.values["shares"][factor] > 0.7
    assert cause in result.summary


@pytest.mark.parametrize(("cause", "factor", "faults"), PLANTED)
def test_four_factors_still_name_the_cause(cause, factor, faults):
    result = analyse(iv.key_point_table(CONDITIONS, faults).drop(columns=["r_sc", "r_oc"]))
    assert [rate.label for rate in result.rates] == ["n_isc", "n_imp", "n_vmp", "n_voc"]
    assert result.values["causes"] == [cause]


def test_resistances_logged_only_lately_leave_four_factors():
    table = iv.key_point_table(CONDITIONS, iv.Faults(series=0.03))[CONDITIONS["years"] < 2]
    result = analyse(table.assign(r_oc=table["r_oc"].where(CONDITIONS["years"] > 0.8)))
    assert (len(result.rates), result.values["causes"]) == (4, ["series"])


def test_two_faults_are_both_named():
    result = analyse(iv.key_point_table(CONDITIONS, iv.Faults(current=0.008, series=0.04)))
    assert result.values["causes"] == ["series", "current"]


def test_a_changing_mix_of_irradiance_and_a_part_year_fake_no_trend():
    conditions = iv.exposure(sky(3)[:"2017-06"])
    # The tracer moves from dim curves to bright ones, where nRoc is lower by some 7 %.
    wanted = 300 + 260 * conditions["years"]
    chance = np.where((conditions["poa_global"] - wanted).abs() < 200, 0.5, 0.05)
    conditions = conditions[np.random.default_rng(0).random(len(chance)) < chance]
    table = iv.key_point_table(conditions.reset_index(drop=True), iv.Faults())
    n_roc = loss_factors(table, iv.MODULE, 0, 0)["n_roc"]
    plain_line = 100 * np.polyfit(conditions["years"], n_roc, 1)[0]
    assert plain_line < -1.5
    result = analyse(table)
    assert result.values["causes"] == []
    for rate in result.rates[1:]:
        half_width = rate.interval[1] - rate.rate
        assert abs(rate.rate) < min(ONE_OF_SIX * half_width, -plain_line / 10), rate.label


def test_yearly_flash_tests_give_a_rate():
    years = np.arange(8.0)
    flashes = pd.DataFrame({"years": years, "suns": 1.0, "temp_cell": 25.0})
    flashes = flashes.assign(poa_global=1000.0, temp_module=25.0)
    flashes["time"] = pd.date_range("2015-01-01", periods=8, freq="YS", tz="UTC")
    faults = iv.Faults(series=0.03)
    result = analyse(iv.key_point_table(flashes, faults))
    assert result.values["power_rate"] == pytest.approx(
        iv.true_rates(faults, 7, 22.5)["p_mp"], abs=0.1
    )
    assert result.values["causes"] == ["series"]


@pytest.mark.parametrize("method", ["iv_sapm", "iv_loss_factors"])
def test_eleven_weeks_are_too_short_to_tell(method):
    conditions = iv.exposure(sky(3)[:"2015-03-18"])
    data = dataset({"iv": iv.key_point_table(conditions, iv.Faults(current=0.05))})
    results = gather(data, {method: run_method(method, data)}, {})
    assert "covers 11 weeks, which is too short" in results.methods[method].summary
    assert results.methods[method].rates == ()
    assert [finding.code for finding in results.findings] == ["short_record"]


def test_curves_without_times_give_factors_and_no_rate():
    curves = iv.sweeps(CONDITIONS[:100], iv.Faults()).rename(columns={"time": "curve"})
    result = analyse(curves.astype({"curve": str}), module=iv.MODULE)
    assert result.rates == ()
    assert result.values["factors"]["n_isc"] == pytest.approx(1, abs=0.02)


def test_the_bundled_example_gives_what_it_says_was_planted():
    found = rates(PARAMS / "simulated_iv.yaml", methods=["iv_loss_factors"])
    values = found.methods["iv_loss_factors"].values
    assert values["power_interval"][0] < -0.96 < values["power_interval"][1]
    assert values["causes"][0] == "series"


@needs_shared
@pytest.mark.parametrize("name", ["sdle_curves", "mpert_cocoa"])
def test_real_records_of_a_year_or_less_show_factors_only(name):
    results = rates(SHARED / "iv" / f"{name}.yaml", methods=["iv_loss_factors"])
    assert list(results.methods["iv_loss_factors"].values["factors"]) == list(NAMES)
    assert results.methods["iv_loss_factors"].rates == ()
    assert "short_record" in [finding.code for finding in results.findings]
