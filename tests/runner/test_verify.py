"""``pvreport verify``, on a bundled report that has been moved."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from support import ROOT, build, pvreport, sensor_record, write_system

from pvdeg_lib import InputError, analysis, rates, read_results
from pvdeg_lib.provenance import file_hash
from pvdeg_lib.runner import recorded
from pvdeg_lib.runner.request import results_hash
from pvdeg_lib.runner.verification import verify_report

METHODS = ["headline", "year_on_year"]
SETTING = "filters.min_irradiance=300"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    plant = write_system(folder, sensor_record(years=3))
    arguments = ["--methods", ",".join(METHODS), "--set", SETTING, "--bundle", "--jobs", "1"]
    assert pvreport("run", plant, "--out", folder, *arguments).returncode == 0
    expected = rates(plant, methods=METHODS, overrides=[SETTING])
    plant.unlink()
    plant.with_suffix(".parquet").unlink()
    return folder / "plant", expected


@pytest.fixture
def report(made, tmp_path):
    return Path(shutil.copytree(made[0], tmp_path / "sent"))


def edit(report, change, reseal=False):
    stored = json.loads((report / "results.json").read_text())
    change(stored)
    if reseal:
        stored["provenance"]["report"]["results_sha256"] = results_hash(stored)
    (report / "results.json").write_text(json.dumps(stored))


def test_a_moved_bundle_verifies_alone(report, made):
    done = pvreport("verify", report)
    assert (done.returncode, done.stdout[:8]) == (0, "Verified")
    assert "pandas==" in (report / "requirements.txt").read_text()
    assert read_results(report).provenance["overrides"] == [SETTING]
    assert read_results(report).headline == made[1].headline
    assert rates(report / "inputs/system.yaml", methods=METHODS).headline == made[1].headline


def test_other_line_ends_and_the_files_of_a_file_manager_are_no_edit(report):
    for file in report.rglob("*"):
        if file.suffix in (".json", ".html", ".ipynb", ".csv", ".yaml", ".txt"):
            file.write_bytes(file.read_bytes().replace(b"\r\n", b"\n").replace(b"\n", b"\r\n"))
    for name in (".DS_Store", "._report.pdf", "tables/Thumbs.db", "notebooks/.DS_Store"):
        (report / name).write_bytes(b"\0")
    assert verify_report(report).verdict.startswith("Verified")


@pytest.mark.parametrize("reseal", [False, True])
def test_an_edited_number_is_named(report, reseal):
    edit(report, lambda stored: stored["headline"].update(rate=-0.1), reseal)
    found = verify_report(report)
    assert found.verdict == "Not verified: results.json was edited."
    assert [line.split(" ->")[0] for line in found.numbers] == ["headline.rate: -0.1"]


def test_changed_data_is_told_from_an_edit(report, tmp_path):
    write_system(tmp_path, sensor_record(-2, years=3))
    shutil.copy(tmp_path / "plant.parquet", report / "inputs/data")
    done = pvreport("verify", report)
    assert done.returncode == 1
    assert "headline.rate" in done.stdout
    assert done.stdout.endswith("Not verified: the data has changed.\n")


@pytest.mark.parametrize("name", ["report.html", "report.pdf", "notebooks/headline.ipynb"])
def test_an_edited_file_is_noticed(report, name):
    (report / name).write_bytes((report / name).read_bytes() + b" ")
    found = verify_report(report)
    assert (found.files, found.numbers, found.holds) == ([f"{name}: edited"], [], False)


def test_other_software_matters_only_if_numbers_differ(report):
    edit(report, lambda stored: stored["provenance"]["versions"].update(scipy="0.1"), reseal=True)
    assert verify_report(report).verdict.endswith("though the software differs.")
    edit(report, lambda stored: stored["headline"].update(rate=-0.1), reseal=True)
    assert verify_report(report).verdict == "Not verified: the software has changed."


def test_no_code_from_the_folder_runs(report):
    trap = "open('ran', 'w')"
    for name in ("pandas.py", "sitecustomize.py", "lab.py"):
        (report / name).write_text(trap)
    edit(
        report,
        lambda stored: stored["methods"].update(lab={"status": "ok", "rates": [], "values": {}}),
        reseal=True,
    )
    done = subprocess.run(
        [Path(sys.executable).with_name("pvreport"), "verify", "."],
        cwd=report,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "lab: it is a lab" in done.stdout
    assert not (report / "ran").exists()


def test_a_report_without_a_bundle_finds_its_data(tmp_path):
    plant = write_system(tmp_path, sensor_record(years=3))
    build(plant, tmp_path / "out")
    report = tmp_path / "out/plant"
    assert verify_report(report).holds
    (tmp_path / "moved").mkdir()
    for file in (plant, plant.with_suffix(".parquet")):
        file.rename(tmp_path / "moved" / file.name)
    with pytest.raises(InputError, match="--system"):
        verify_report(report)
    assert verify_report(report, tmp_path / "moved/plant.yaml").holds


@pytest.mark.parametrize("content", [None, "", "[]", '{"format": 1}', '{"format": 99}'])
def test_what_is_not_a_report(tmp_path, content):
    if content is not None:
        (tmp_path / "results.json").write_text(content)
    with pytest.raises(InputError, match=r"results\.json"):
        verify_report(tmp_path)


def failed_with_a_better_rate(stored):
    stored["methods"]["headline"] |= {"status": "failed", "reason": "out of time"}
    stored["methods"]["headline"]["rates"][0]["rate"] = stored["headline"]["rate"] = -0.1


def reworded(stored):
    stored["methods"]["headline"]["summary"] = "All is well."


def with_a_finding(stored):
    stored["findings"].append({"code": "outage", "message": "None of this is our fault."})


def without_a_method(stored):
    del stored["methods"]["year_on_year"]


def with_other_settings(stored):
    stored["provenance"]["parameters"]["warranty"]["steps"] = {"10": 50}


@pytest.mark.parametrize(
    "software", [{}, {"scipy": "0.1"}, {"pvreport": "1.0.0"}, {"pvreport": "0.1"}]
)
@pytest.mark.parametrize(
    "forge",
    [failed_with_a_better_rate, reworded, with_a_finding, without_a_method, with_other_settings],
)
def test_no_claim_about_the_software_excuses_a_forgery(report, forge, software):
    edit(report, forge)
    edit(report, lambda stored: stored["provenance"]["versions"].update(software), reseal=True)
    found = verify_report(report)
    assert not found.holds and found.verdict.startswith("Not verified")


def test_deleted_findings_are_missed(tmp_path):
    record = sensor_record(years=3)
    record.loc["2016-05":"2016-06", ["pac", "pdc", "i_mp"]] = 0
    build(write_system(tmp_path, record), tmp_path / "out", bundle=True)
    report = tmp_path / "out/plant"
    edit(report, lambda stored: stored.update(findings=[]))
    edit(report, lambda stored: stored["provenance"]["versions"].update(scipy="0.1"), reseal=True)
    assert "findings[0].code: (absent) -> outage" in verify_report(report).numbers


def test_a_planted_file_is_noticed_and_a_users_note_is_not(report):
    (report / "notes.txt").write_text("mine")
    assert verify_report(report).holds
    edit(report, lambda stored: stored["provenance"]["report"]["files"].pop("report.pdf"), True)
    assert verify_report(report).files == ["report.pdf: added; it is not part of the report"]


@pytest.mark.parametrize("name", ["report.pdf", "report.html"])
def test_another_document_is_noticed_though_its_hash_was_rewritten(report, name):
    shutil.copy(ROOT / "tests/stored/release_1_0" / name, report / name)
    digest = {name: file_hash(report / name)}
    edit(report, lambda stored: stored["provenance"]["report"]["files"].update(digest), True)
    assert f"{name}: does not state the headline" in verify_report(report).files


@pytest.mark.parametrize("how", ["absolute", "climbing", "pattern", "link", "no bundle"])
def test_nothing_outside_the_folder_is_read_out(report, tmp_path, how):
    secret = tmp_path / "private.csv"
    secret.write_text("time,SECRET\n2020-01-01,SECRET\n2020-01-02,2\n")
    path = {"absolute": str(secret), "pattern": "../../*.csv", "link": "data/link.csv"}
    (report / "inputs/data/link.csv").symlink_to(secret)
    (report / "plant.yaml").write_text(json.dumps({"timeseries": {"path": str(secret)}}))

    def point(stored):
        record = stored["provenance"]
        record["report"]["bundle"]["paths"]["timeseries"] = [path.get(how, "../../private.csv")]
        if how == "no bundle":
            record["report"] |= {"bundle": None, "system_folder": ["."]}
            record["system_file"]["sha256"] = file_hash(report / "plant.yaml")

    edit(report, point, reseal=True)
    found = verify_report(report)
    assert found.data and not found.compared and "SECRET" not in repr(found)


def test_an_honest_bundle_of_an_oddly_named_file_that_grows(tmp_path, monkeypatch):
    table = sensor_record(years=3)[["pac", "poa_global"]].tz_localize(None).astype(object)
    table.iloc[500, 0] = "oops"  # a finding then quotes the file's name
    data = tmp_path / "export 12:00.csv"
    table.to_csv(data)
    (tmp_path / "plant.yaml").write_text(json.dumps({"timeseries": {"path": data.name}}))
    copy = recorded.copy_inputs

    def grow(hour):
        with data.open("a") as file:
            file.write(f"2018-02-01 {hour}:30:00,2000,600\n")

    def copy_while_it_grows(*arguments):
        grow(11)
        copies = copy(*arguments)
        grow(12)
        return copies

    monkeypatch.setattr(recorded, "copy_inputs", copy_while_it_grows)
    built = build(tmp_path / "plant.yaml", tmp_path / "out", bundle=True)
    assert data.name in built.results.findings[0].message
    assert verify_report(tmp_path / "out/plant").holds


def test_an_earlier_release_with_other_numbers_is_not_called_edited(monkeypatch):
    gather = analysis.gather

    def corrected(*arguments):
        results = gather(*arguments)
        return replace(results, headline=replace(results.headline, rate=-0.77))

    monkeypatch.setattr(analysis, "gather", corrected)
    found = verify_report(ROOT / "tests/stored/release_1_0")
    assert not found.holds and "edited" not in found.verdict
    for part in ("earlier release", "−0.52 %/yr", "−0.77 %/yr", "install pvreport 1.0.0"):
        assert part in found.verdict
