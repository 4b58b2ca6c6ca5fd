import io
import shutil
from itertools import combinations
from math import comb
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from support import PARAMS, build

from pvdeg_lib import load, rates
from pvdeg_lib.errors import InputError
from pvdeg_lib.fleet.defects import compare_defects
from pvdeg_lib.methods import inspection
from pvdeg_lib.provenance import file_hash
from pvdeg_lib.readers.photographs import scaled_down
from pvdeg_lib.results import MethodResult, Rate, read_results
from pvdeg_lib.runner.verification import verify_report
from pvdeg_lib.simulate import yard

VISITS = PARAMS / "data/simulated_inspection_visits.csv"


def observed(*rows):
    table = pd.DataFrame(rows, columns=["part", "defect", "photo"][: len(rows[0])])
    return table.assign(date="2022-07-26")


def inspect(table, **blocks):
    return rates({"inspection": table, **blocks}, methods="inspection").methods["inspection"]


def picture(file, size=(60, 40), **options):
    file.parent.mkdir(exist_ok=True)
    Image.new("RGB", size, "navy").save(file, **options)
    return file


def messages(result):
    return " ".join(finding.message for finding in result.findings)


def test_the_example_finds_the_planted_hot_spots_and_clears_the_rest():
    results = rates(PARAMS / "simulated_inspection.yaml", methods="inspection")
    values = results.methods["inspection"].values
    hot = values["comparisons"]["field_iv"]["hot spot"]
    assert values["faster_loss"] == ["hot spot"]
    assert hot["mean"] - hot["mean_of_others"] == pytest.approx(-1, abs=0.2)
    assert (hot["p"], hot["p_adjusted"]) == pytest.approx((1 / comb(12, 3), 3 / comb(12, 3)))
    assert (values["photographs"], results.findings) == (3, ())


def test_the_four_sub_arrays_of_davis_are_too_few_but_the_worst_is_named():
    """Table III, and what section 3.3 saw."""
    powers = {"MMS 1": (1790, 1600), "MMS 2": (1710, 1520), "CEL 1": (1850, 1550)}
    powers["CEL 2"] = (1820, 1580)
    dates = {"MMS": ("2005-05-18", "2010-05-18"), "CEL": ("2005-04-27", "2011-04-27")}
    visits = [(n, *pair) for n, p in powers.items() for pair in zip(dates[n[:3]], p, strict=True)]
    table = observed(("CEL 1", "hot spot"), *((name, "corrosion") for name in powers))
    result = inspect(table, field_visits=pd.DataFrame(visits, columns=["string", "time", "p_mp"]))
    assert result.values["part_rates"]["field_iv"]["CEL 1"] == pytest.approx(-2.7, abs=0.01)
    found = result.values["comparisons"]["field_iv"]
    assert (found["hot spot"]["p_adjusted"], found["corrosion"]["p"]) == (0.25, None)
    assert "Too few parts" in result.summary and "CEL 1, which shows “hot spot”" in result.summary


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.permutations(range(7)), st.integers(1, 6), st.floats(-3, 3))
def test_p_is_the_share_of_all_draws_that_rank_as_low_whatever_the_shared_error(ranks, k, error):
    found = pd.Series(np.exp(ranks) / 100 + error, list("abcdefg"))
    defects = {part: ["crack"] * (n < k) for n, part in enumerate(found.index)}
    as_low = np.mean([sum(draw) <= sum(ranks[:k]) for draw in combinations(range(7), k)])
    assert compare_defects(found, defects).loc["crack", "p"] == pytest.approx(as_low)


def test_parts_are_found_among_members_and_units_in_any_case():
    energy = yard.yard(yard.varied_weather(3), [-0.2, -0.5, -3])[0]
    units = [(u, age, 100 - k * age) for u, k in (("7", 1), ("8", 2)) for age in range(4)]
    table = observed(
        ("system 03", "Crack"), ("SYSTEM 03", "crack"), ("System 01", "OK"), ("8", ""),
        ("Sistem 02", "crack"),
    )  # fmt: skip
    aging = pd.DataFrame(units, columns=["unit", "age", "power"])
    result = inspect(table, fleet=energy, aging=aging)
    assert result.values["defects"]["system 03"] == ["Crack"]
    assert result.values["defects"]["System 01"] == []
    members, units = (result.values["part_rates"][m] for m in ("relative_yield", "time_to_failure"))
    assert members["system 03"] - members["System 01"] == pytest.approx(-2.8, abs=0.5)
    assert units == pytest.approx({"8": -2}, abs=0.01)
    assert "Sistem 02, but no rate has such a name. Did you mean 'System 02'?" in messages(result)


def test_inverters_are_looked_up_once_there_is_such_a_method(monkeypatch):
    found = MethodResult(rates=(Rate("INV 1", -0.4), Rate("INV 2", -0.9)))
    method = SimpleNamespace(unmet=lambda data: None, run=lambda data: found)
    monkeypatch.setattr(inspection, "method_names", lambda: ("inverters",))
    monkeypatch.setattr(inspection, "get_method", lambda name: method)
    result = inspect(observed(("INV 2", "hot spot")))
    assert result.values["part_rates"] == {"inverters": {"INV 2": -0.9}}


def test_observations_alone_are_reported_on_their_own_date():
    table = observed(("roof", "stain", "a.jpg"), ("shed", "keine", ""))
    block = {"path": table, "no_defect": "Keine"}
    result = inspect(block, site={"timezone": "Europe/Berlin"})
    assert result.summary.startswith("The inspection found defects on 1 of 2 parts. None of")
    assert "add a 'photographs' block" in messages(result)
    data = load({"inspection": block, "site": {"timezone": "Europe/Berlin"}})
    assert str(inspection.prepare_inspection(data).observations.rows["date"][0]) == "2022-07-26"


def test_a_cell_cannot_name_a_file_outside_the_block(tmp_path):
    picture(tmp_path / "photos/a.jpg")
    outside = picture(tmp_path / "private.jpg")
    for cell in (str(outside), "../private.jpg", "*.jpg"):
        with pytest.raises(InputError, match=r"observation 1: .* is not among the files"):
            inspect(observed(("x", "crack", cell)), photographs={"path": tmp_path / "photos/*.jpg"})


@pytest.mark.parametrize(
    ("path", "row", "message"),
    [
        ("one", ("x", "crack", ""), r"give a pattern, as in .*one/\*.jpg"),
        ("one/*", ("x", "crack", ""), "'notes.txt' is not a JPEG"),
        ("*/a.jpg", ("x", "crack", ""), "two photographs are called 'a.jpg'"),
        ("two/cut.jpg", ("x", "crack", ""), "cut.jpg: is damaged"),
        ("one/a.*", ("x", "crack", "a"), "could be several photographs"),
        ("one/a.jpg", ("", "crack", "a"), "observation 1: names no part"),
    ],
)
def test_a_mistake_is_named_with_its_fix(tmp_path, path, row, message):
    for name in ("one/a.jpg", "one/a.png", "two/a.jpg"):
        whole = picture(tmp_path / name).read_bytes()
    (tmp_path / "one/notes.txt").write_text("notes")
    (tmp_path / "two/cut.jpg").write_bytes(whole[: len(whole) // 2])
    with pytest.raises(InputError, match=message):
        inspect(observed(row), photographs={"path": tmp_path / path})


def test_a_photograph_becomes_small_and_upright_and_loses_its_metadata(tmp_path):
    exif = Image.Exif()
    exif[0x0112], exif[0x013B] = 6, "the author"  # turned by a quarter
    jpeg = scaled_down(picture(tmp_path / "a.jpg", (2000, 1000), exif=exif, comment="the author"))
    assert Image.open(io.BytesIO(jpeg)).size == (240, 480) and b"the author" not in jpeg


def test_raw_thermal_counts_keep_their_contrast(tmp_path):
    counts = np.full((32, 32), 29_000, np.uint16)
    counts[:16] = 31_000
    Image.fromarray(counts).save(tmp_path / "raw.tif")
    shown = np.asarray(Image.open(io.BytesIO(scaled_down(tmp_path / "raw.tif"))))
    assert shown[4].min() > 250 and shown[-4].max() < 5


def test_photographs_are_hashed_and_travel_in_a_bundle(tmp_path):
    source = tmp_path / "source"
    first = picture(source / "IMG 1.JPG")
    picture(source / "spare.JPG")
    table = observed(("String 03", "<b>crack</b>", r"DCIM\img 1"), ("String 04", "none", ""))
    table.to_csv(source / "seen.csv", index=False)
    shutil.copy(VISITS, source / "visits.csv")
    (source / "site.yaml").write_text(
        "field_visits: {path: visits.csv}\ninspection: {path: seen.csv}\n"
        "photographs: {path: '*.JPG'}\n"
    )
    digest, folder = file_hash(first), tmp_path / "out/site"
    build(source / "site.yaml", tmp_path / "out", ("inspection",), bundle=True)
    shutil.rmtree(source)
    results, html = read_results(folder), (folder / "report.html").read_text("utf-8")
    assert digest in [file["sha256"] for file in results.provenance["inputs"]]
    assert "No observation names spare.JPG" in messages(results)
    assert html.count("data:image/jpeg") == 1 and "<b>crack" not in html
    assert verify_report(folder).holds
    picture(folder / "inputs/data/IMG 1.JPG", (61, 40))
    assert "the file has changed" in verify_report(folder).data[0]
