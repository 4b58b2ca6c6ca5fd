import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SHARED, needs_shared, sky

from pvdeg_lib.iv.curves import curve_numbers, screen_curves
from pvdeg_lib.iv.key_points import COLUMNS, key_points
from pvdeg_lib.simulate import iv

CONDITIONS = iv.exposure(sky(1), 200)
POINTS = ["i_sc", "v_oc", "i_mp", "v_mp"]


def extract(v, i):
    return key_points(np.asarray(v), np.asarray(i), np.array([len(v)])).iloc[0]


def one_curve(points=80, noise=0.001):
    curve = iv.sweeps(CONDITIONS[100:101], iv.Faults(), points, noise)
    return curve["v"].to_numpy(copy=True), curve["i"].to_numpy(copy=True)


@pytest.mark.parametrize("points", [20, 60, 500])
@pytest.mark.parametrize("faults", [iv.Faults(), iv.Faults(series=0.8, shunt=0.02)])
def test_exact_curves_give_the_single_diode_key_points(points, faults):
    found = screen_curves(iv.sweeps(CONDITIONS, faults, points, noise=0), 0)
    errors = (found[list(COLUMNS)] / iv.true_key_points(CONDITIONS, faults) - 1).abs().max()
    assert errors[POINTS].max() < 0.004
    assert errors["r_oc"] < 0.005
    assert errors["r_sc"] < 0.05


def test_noise_neither_biases_key_points_nor_passes_for_a_step():
    found = screen_curves(iv.sweeps(CONDITIONS, iv.Faults(), 100, noise=0.01), 0)
    errors = found[POINTS] / iv.true_key_points(CONDITIONS, iv.Faults())[POINTS] - 1
    assert (found["fault"] == "").all()
    assert errors.mean().abs().max() < 0.001
    assert errors.std().max() < 0.007


@given(st.floats(0.01, 100), st.floats(0.01, 100), st.integers(0, 99))
def test_key_points_follow_the_scale_and_not_the_order(volts, amps, seed):
    v, i = one_curve()
    order = np.random.default_rng(seed).permutation(len(v))
    scales = np.array([amps, volts, amps, volts, volts / amps, volts / amps])
    expected = extract(v, i)[list(COLUMNS)].to_numpy(float) * scales
    found = extract(volts * v[order], amps * i[order])[list(COLUMNS)].to_numpy(float)
    assert found == pytest.approx(expected, rel=1e-5)


@given(st.lists(st.tuples(st.floats(width=32), st.floats(width=32)), min_size=1, max_size=40))
def test_no_points_make_extraction_fail(points):
    table = pd.DataFrame(points, columns=["v", "i"]).assign(curve=1, poa_global=800, temp_module=30)
    if table.notna().any().all():
        curve = screen_curves(table, 0).iloc[0]
        assert curve["fault"] or 0 < curve["i_mp"] < curve["i_sc"]


def test_spikes_gaps_and_a_tail_of_zeros_are_passed_over():
    v, i = one_curve()
    expected = extract(v, i)[POINTS].to_numpy(float)
    i[[0, 10, 60]] *= [0, 1.5, 0.5]
    i[20] = np.nan
    found = extract([*v, *(v[-1] + np.arange(1, 6))], [*i, 0, 0, 0, 0, 0])
    assert found["fault"] == ""
    assert found[POINTS].to_numpy(float) == pytest.approx(expected, rel=0.002)


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda v, i: (v, np.where(v > 12, 0.94 * i, i)), "stepped"),
        (lambda v, i: (v, np.where(v > 24, np.minimum(i, 0.2 * i[0]), i)), "stepped"),
        (lambda v, i: (v[:-8], i[:-8]), "truncated"),
        (lambda v, i: (v[30:], i[30:]), "truncated"),
        (lambda v, i: (v[::12], i[::12]), "sparse"),
        (lambda v, i: (v, 0 * i), "impossible"),
        (lambda v, i: (v, np.random.default_rng(0).permutation(i)), "impossible"),
    ],
)
def test_a_bad_curve_is_named(spoil, fault):
    assert extract(*spoil(*one_curve()))["fault"] == fault


def test_curves_are_told_apart_by_name_and_pause():
    seconds = [0, 1, 2, 3, 4, 9000, 9001]
    table = pd.DataFrame({"curve": list("aabbaaa"), "time": pd.to_datetime(seconds, unit="s")})
    assert curve_numbers(table).tolist() == [0, 0, 1, 1, 0, 2, 2]
    assert curve_numbers(table[["curve"]]).tolist() == [0, 0, 1, 1, 0, 0, 0]


def test_mixed_up_rows_and_a_load_convention_change_nothing():
    table = iv.sweeps(CONDITIONS[:20], iv.Faults())
    mixed = table.sample(frac=1, random_state=0).assign(i=lambda rows: -rows["i"])
    pd.testing.assert_frame_equal(*(screen_curves(t, 0).set_index("time") for t in (table, mixed)))


@needs_shared
def test_key_points_agree_with_sandias():
    points = pd.read_csv(SHARED / "iv" / "sandia_curves.csv.gz")
    curves = points.groupby("curve")
    ours = key_points(points["V"].to_numpy(), points["I"].to_numpy(), curves.size().to_numpy())
    gaps = (ours[POINTS] / curves[["Isc", "Voc", "Imp", "Vmp"]].first().to_numpy() - 1).abs()
    assert (ours["fault"] == "").all()
    assert gaps.quantile(0.99).max() < 0.005
