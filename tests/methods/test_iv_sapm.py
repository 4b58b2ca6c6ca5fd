from functools import cache
from pathlib import Path

import pandas as pd
import pytest
from pvlib import pvsystem
from support import SHARED, needs_shared, sky

from pvdeg_lib import rates
from pvdeg_lib.analysis import run_method
from pvdeg_lib.errors import InputError
from pvdeg_lib.iv.record import prepare_iv, review, weekly_by_bin
from pvdeg_lib.simulate import iv
from pvdeg_lib.simulate.record import dataset
from pvdeg_lib.system import system_from

POINTS = ["i_sc", "v_oc", "i_mp", "v_mp"]


@cache
def simulated(faults, years):
    return iv.key_point_table(iv.exposure(sky(years), 1500), faults)


def table(faults=None, years=3):
    return simulated(faults or iv.Faults(), years).copy()


def test_translation_undoes_pvlibs_sandia_model():
    module = pvsystem.retrieve_sam("SandiaMod")["Canadian_Solar_CS5P_220M___2009_"]
    rows = table(years=1)[["time", "poa_global", "temp_module"]]
    rows = rows.join(pvsystem.sapm(rows["poa_global"], rows["temp_module"], module)[POINTS])
    sheet = dict(zip(POINTS, module[["Isco", "Voco", "Impo", "Vmpo"]], strict=True))
    record = prepare_iv(dataset({"iv": rows}, module=sheet | {"alpha_isc": module["Aisc"]}))
    assert (record.ratios - 1).abs().max().max() < 1e-4
    assert record.coefficients.beta_voc == pytest.approx(module["Bvoco"] / module["Voco"], rel=1e-3)


def test_each_key_point_gets_its_planted_rate():
    faults = iv.Faults(current=0.008, series=0.03)
    result = run_method("iv_sapm", dataset({"iv": table(faults)}, module=iv.MODULE))
    truth = iv.true_rates(faults, 3, 45)
    assert [rate.label for rate in result.rates] == ["p_mp", *POINTS]
    for rate in result.rates:
        assert rate.rate == pytest.approx(truth[rate.label], abs=0.05 if "v" in rate.label else 0.2)


def test_a_string_is_compared_with_as_many_datasheets():
    rows = table(years=1)
    string = rows.assign(**{n: rows[n] * (12 if n[0] == "v" else 2) for n in POINTS})
    one, many = (prepare_iv(dataset({"iv": t}, module=iv.MODULE)) for t in (rows, string))
    assert many.reference.source == "the datasheet for 12 in series and 2 in parallel"
    assert many.ratios.mean().to_numpy() == pytest.approx(one.ratios.mean().to_numpy(), abs=0.002)
    wrong = review(dataset({"iv": string}, module=iv.MODULE, iv={"modules_in_series": 6}))
    assert "units" in [finding.code for finding in wrong.findings]


def test_without_a_datasheet_the_first_weeks_are_the_reference():
    record = prepare_iv(dataset({"iv": table(iv.Faults(current=0.03))}))
    assert record.ratios["i_sc"][:40].mean() == pytest.approx(1, abs=0.005)
    assert record.ratios["i_sc"][-40:].mean() == pytest.approx(0.91, abs=0.015)


def test_weekly_means_hold_only_their_bins_curves():
    record = prepare_iv(dataset({"iv": table()}, iv={"bins": [400, 800], "bin_percent": 5}))
    weeks = weekly_by_bin(record, record.good[["poa_global"]])
    assert (weeks["poa_global"] / weeks["bin"] - 1).abs().max() <= 0.05
    inside = record.good["poa_global"].between(760, 840).sum()
    assert weeks["curves"][weeks["bin"] == 800].sum() == inside


def test_bad_key_points_are_counted():
    rows = table().query("poa_global > 200").reset_index(drop=True)
    rows.loc[:2, "i_mp"] *= 1.2
    rows.loc[10:11, "temp_module"] = float("nan")
    rows.loc[20, ["i_sc", "i_mp"]] *= 0.5
    counts = run_method("iv_sapm", dataset({"iv": rows})).values["set_aside"]
    assert {k: n for k, n in counts.items() if n} == {
        "impossible": 3,
        "unmeasured": 2,
        "outlying": 1,
    }


def test_steps_that_become_common_are_reported():
    curves = iv.sweeps(iv.exposure(sky(3), 300), iv.Faults())
    curves = pd.concat([curves[:7500], iv.spoil(curves[7500:], 0.4)])
    assert "with a step rose from 0 %" in review(dataset({"iv": curves})).findings[0].message


@pytest.mark.parametrize("method", ["iv_sapm", "iv_loss_factors"])
@pytest.mark.parametrize("curves", [1, 2, 30])
def test_a_few_curves_give_a_result(method, curves):
    assert run_method(method, dataset({"iv": table()[300:][:curves]})).status == "ok"


def test_a_record_of_nights_is_skipped():
    result = run_method("iv_sapm", dataset({"iv": table().assign(poa_global=0.0)}))
    assert result.reason == "no I-V curve is usable (1,500 at low irradiance)"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"module": {"beta_voc": -0.33}}, "Did you mean -0.0033"),
        ({"module": {"alpha_isc": 0.05}}, "Did you mean 0.0005"),
        ({"module": {"i_sc": 9}}, "add v_oc, i_mp and v_mp"),
        ({"module": iv.MODULE | {"v_mp": 40}}, "v_mp must be less than v_oc"),
        ({"iv": {"path": "a", "columns": {"v": "V", "i": "I"}}}, "'poa_global' and 'temp_module'"),
    ],
)
def test_slips_in_the_system_file_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        system_from(settings, Path("system.yaml"))


@needs_shared
def test_a_real_module_is_near_its_datasheet():
    ratios = rates(SHARED / "iv" / "mpert_cocoa.yaml", methods=["iv_sapm"]).methods["iv_sapm"]
    assert all(0.96 < ratio < 1.01 for ratio in ratios.values["ratios"].values())
