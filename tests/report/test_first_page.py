"""What a client reads first."""

import io
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
import yaml
from PIL import Image
from pypdf import PdfReader
from support import ARRAY, SITE, build, sensor_record, write_system

from pvdeg_lib import InputError, rates
from pvdeg_lib.readers.dataset import read_table
from pvdeg_lib.report import advice, first_page, portfolio
from pvdeg_lib.results import Headline, MethodResult, Results, read_results
from pvdeg_lib.runner.verification import verify_report
from pvdeg_lib.system import load_system

CLIENT = 'Acme <b>&</b> #"Solar" $x$'


def dropped():
    frame = sensor_record(-0.5)[["pac", "poa_global", "temp_module", "hours"]].copy()
    frame.loc["2017-06-01":, "pac"] *= 0.85
    frame.loc["2019-05-01":"2019-05-20", "pac"] = 0
    return frame


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("client")
    Image.new("RGB", (300, 100), "teal").save(folder / "logo.png")
    block = {
        "client": CLIENT,
        "author": "Example Engineering",
        "logo": "logo.png",
        "paper": "Letter",
    }
    file = write_system(
        folder, dropped(), report=block, options={"losses": {"price": 0.2, "currency": "EUR"}}
    )
    methods = ("headline", "losses", "data_quality", "year_on_year", "warranty_risk", "iv_sapm")
    build(file, folder / "out", methods, ("html", "pdf"), bundle=True)
    return folder / "out" / "plant"


def test_page_one_answers_in_order(report):
    page = PdfReader(report / "report.pdf").pages[0]
    text = " ".join(page.extract_text().split())
    parts = [CLIENT, "4 kW", "1 January 2015 to", "Degradation −", "With all losses"]
    parts += ["US commercial and utility plants", "steps and temporary losses", "Expected when new"]
    parts += ["Findings about the plant", "around 1 June 2017", "What to do"]
    parts += ["lower since 1 June 2017", "EUR", "alarm", "Findings about the data"]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    assert "warranty" not in text.split("Contents")[0] and "skipped" not in text
    assert (page.mediabox.width, page.mediabox.height, len(page.images)) == (612, 792, 1)


def test_the_losses_have_one_basis_and_add_up(report):
    first, causes = (
        pd.read_csv(report / "tables" / f"{name}.csv", index_col=0)
        for name in ("summary_losses", "losses_causes")
    )
    shares = first["% of expected"]
    assert shares.iloc[0] == 100 and shares.iloc[1:].sum() == pytest.approx(100, abs=0.05)
    falls = shares["Lost to permanent drops"]
    assert falls == pytest.approx(causes.loc["Permanent drops", "Loss (%)"])
    assert falls == pytest.approx(15 * 2.58 / 5, abs=0.5)
    summary = read_results(report).methods["losses"].summary
    assert f"permanent drops ({falls:.1f} %)" in summary


def test_the_body_is_short_and_the_appendix_is_folded(report):
    html = (report / "report.html").read_text("utf-8")
    assert re.findall(r'<h1 id="section-\d+">(.*?)</h1>', html) == [
        "Headline rate", "Energy losses", "Data quality", "All methods", "Appendix", "Provenance"
    ]  # fmt: skip
    assert re.search(
        r'<h2[^>]*>Year on year</h2><div class="result">.*?<details class="fold">', html
    )
    pages = [page.extract_text() for page in PdfReader(report / "report.pdf").pages]
    assert next(n for n, text in enumerate(pages) if "Headline rate: details" in text) <= 8


def test_each_line_of_the_evidence_overrules_its_finding(report):
    table = pd.read_csv(report / "tables/losses_evidence.csv")
    assert list(table["Finding"]) == ["1. Permanent drop", "2. Outage"]
    lines = yaml.safe_load("\n".join(table.iloc[:, -1]))
    system = {"site": SITE, "array": ARRAY, "timeseries": dropped()} | lines
    results = rates(system, methods=["headline", "losses"])
    assert not list(filter(advice.of_the_plant, results.findings))
    shares = first_page.loss_table(results.methods["losses"].values)["% of expected"].iloc[1:-1]
    assert list(shares.index[shares.abs() >= 0.05]) == ["Lost to degradation"]


def test_a_trifle_is_no_advice():
    frame = sensor_record(-0.5)[["pac", "poa_global", "temp_module", "hours"]].copy()
    frame.loc["2016-05-01":"2016-06-20", "pac"] = 0
    frame.loc["2019-05-01", "pac"] = 0
    results = rates({"site": SITE, "timeseries": frame}, methods=["losses"])
    (remedy,) = results.methods["losses"].values["recoverable"]
    assert (remedy["cause"], remedy["since"]) == ("outage", "2016-05-01")
    assert advice.actions(results)[0].startswith("The data shows no repair")


def test_a_dead_inverter_is_named_with_its_date_and_a_whole_years_energy():
    frame = sensor_record(-0.5)[["pac", "poa_global", "temp_module", "hours"]].copy()
    frame["east"] = frame.pop("pac")
    frame["west"] = (0.8 * frame["east"]).where(frame.index < "2019-09-01 00:00-07:00", 0)
    block = {"path": frame, "columns": {"pac": ["east", "west"]}}
    results = rates({"site": SITE, "timeseries": block}, methods=["losses"])
    assert advice.actions(results)[0].startswith("Repair ‘west’. Its outage began on 1 September")
    yearly = results.methods["losses"].values["recoverable"][0]["kwh_per_year"]
    assert yearly == pytest.approx(0.8 * frame.loc["2019", "east"].sum() / 1000, rel=0.03)
    assert advice.chief_problem(results).startswith("Outage of ‘west’")


def test_the_logo_travels_with_a_bundle_and_text_stays_text(report, tmp_path):
    html = (report / "report.html").read_text("utf-8")
    assert '<img class="logo" src="data:image/png' in html and "<b>&" not in html
    assert verify_report(shutil.copytree(report, tmp_path / "sent")).holds


def test_the_fall_is_the_planted_one():
    results = rates(
        {"site": SITE, "array": ARRAY, "timeseries": dropped()}, methods=["headline", "losses"]
    )
    planted = 100 * (1 - 0.85 * (1 - 0.005 * 4.5) * (1 - 20 / 365 * 1.1))
    assert results.methods["losses"].values["fall"]["total"] == pytest.approx(planted, abs=1)
    trend = results.methods["headline"].trend
    assert np.divide(trend.stepped, trend.y)[[0, -1]] == pytest.approx([1, 0.85], abs=0.005)


def test_a_logo_that_is_no_picture_is_named(tmp_path):
    file = write_system(tmp_path, sensor_record(years=0.1), report={"logo": "logo.png"})
    with pytest.raises(InputError, match=r"report\.logo\): no file matches"):
        rates(file)
    (tmp_path / "logo.png").write_text("no picture")
    with pytest.raises(InputError, match=r"report\.logo\): 'logo\.png' is damaged"):
        rates(file)


def test_an_impossible_rate_is_no_answer():
    frame = sensor_record(40)[["pac", "poa_global", "hours"]]
    results = rates(
        {"timeseries": frame}, methods=["headline", "year_on_year", "losses", "warranty_risk"]
    )
    assert results.headline is None and not any(method.rates for method in results.methods.values())
    assert "impossible_rate" in {finding.code for finding in results.findings}


def test_a_system_under_two_names_counts_once(report, tmp_path):
    for name in ("one", "two"):
        (tmp_path / name).mkdir()
        stored = json.loads((report / "results.json").read_text("utf-8")) | {"system": name}
        (tmp_path / name / "results.json").write_text(json.dumps(stored), "utf-8")
    systems = portfolio.read_portfolio(tmp_path)
    assert (
        list(systems["same_as"]) == ["", "one"] and systems["availability"].between(98, 99.5).all()
    )
    assert "for 1 of 1 system" in portfolio.overview(systems)


def test_a_drifting_sensor_asks_for_satellite_weather_however_narrow_the_interval():
    def advised(drifts):
        headline = Headline(-0.5, (-0.6, -0.4), "", "headline")
        methods = {"sensor_drift": MethodResult(values={"corrected": drifts})}
        record = {"parameters": {"reference_irradiance": None}}
        return advice.one_more_input(Results("a", headline, methods, (), record))

    assert "test the sensor" in advised(True) and not advised(False)


def logo_of(folder, name):
    file = write_system(folder, sensor_record(years=0.1), report={"logo": name})
    return read_table(load_system(file), "report").facts["bytes"]


def test_a_latin_1_logo_becomes_utf_8(tmp_path):
    text = '<svg xmlns="http://www.w3.org/2000/svg"><text>Müller</text></svg>'
    stated = f'<?xml version="1.0" encoding="ISO-8859-1"?>\n{text}'
    (tmp_path / "logo.svg").write_bytes(stated.encode("latin-1"))
    assert logo_of(tmp_path, "logo.svg") == text.encode()


def test_a_16_bit_grey_logo_stays_grey(tmp_path):
    Image.new("I;16", (30, 10), 100 * 256).save(tmp_path / "logo.png")
    picture = Image.open(io.BytesIO(logo_of(tmp_path, "logo.png")))
    assert picture.getpixel((0, 0)) == (100, 100, 100, 255)
