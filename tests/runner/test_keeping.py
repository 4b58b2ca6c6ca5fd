"""A run destroys only what it can rebuild."""

import json
import os
import shutil
import stat
from pathlib import Path

import pytest
from support import ROOT, build, contents, notebook, sensor_record, write_system

from pvdeg_lib import InputError
from pvdeg_lib.runner import folder as folders
from pvdeg_lib.runner.folder import files_in, locked
from pvdeg_lib.runner.index import write_index
from pvdeg_lib.runner.request import Request
from pvdeg_lib.runner.verification import verify_report


@pytest.fixture
def plant(tmp_path):
    return write_system(tmp_path, sensor_record(years=3))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def kept(out, name="plant"):
    (folder,) = (out / f"{name}.kept").iterdir()
    return folder


@pytest.mark.parametrize("overrides", [(), ("filters.min_irradiance=300",)])
def test_a_received_bundle_is_run_where_it_lies(out, overrides):
    report = Path(shutil.copytree(ROOT / "tests/stored/release_1_0", out / "pvdaq_4"))
    inputs = contents(report / "inputs")
    built = build(report / "inputs/system.yaml", out, overrides=overrides)
    assert contents(report / "inputs") == inputs
    assert verify_report(report).holds
    (notice,) = built.notices
    assert "no longer has 12 sections (headline, " in notice and "report.pdf" in notice
    assert not build(report / "inputs/system.yaml", out, overrides=overrides).anew


def test_a_bundle_stays_one_and_keeps_the_data_that_it_alone_held(plant, out):
    build(plant, out, bundle=True)
    first = plant.with_suffix(".parquet").read_bytes()
    write_system(plant.parent, sensor_record(years=4))
    assert "inputs/data/plant.parquet" in build(plant, out).notices[0]
    assert contents(kept(out)) == {"inputs/data/plant.parquet": first}
    plant.with_suffix(".parquet").unlink()
    assert verify_report(out / "plant").holds


def test_another_clients_plant_of_the_same_name_is_refused(plant, out, tmp_path):
    build(plant, out)
    (out / "plant/invoice.txt").write_text("the first client's")
    before = contents(out / "plant")
    (tmp_path / "other").mkdir()
    other = write_system(tmp_path / "other", sensor_record(years=3, seed=1))
    with pytest.raises(InputError, match="another system named 'plant'"):
        build(other, out, force=True)
    assert contents(out / "plant") == before

    # In the very same place, nobody can tell. The earlier report is then kept whole.
    write_system(tmp_path, sensor_record(years=3, seed=1), description="The second client")
    assert str(out / "plant.kept") in build(plant, out).notices[0]
    assert contents(kept(out)) == before and not (out / "plant/invoice.txt").exists()


def test_a_project_that_moved_and_grew_is_still_the_same_system(plant, out, tmp_path):
    record = sensor_record(years=4)
    build(write_system(tmp_path, record.loc[:"2017"]), out)
    (tmp_path / "moved").mkdir()
    assert build(write_system(tmp_path / "moved", record), out).notices == ()


def test_a_folder_with_a_summary_notebook_is_no_report(plant, out):
    shutil.copytree(ROOT / "notebooks", out / "plant/notebooks")
    before = contents(out / "plant")
    with pytest.raises(InputError, match="is not a report"):
        build(plant, out, force=True)
    assert contents(out / "plant") == before


def test_a_report_with_a_damaged_record_is_kept_whole(plant, out):
    build(plant, out)
    (out / "plant/results.json").write_text("{")
    before = contents(out / "plant")
    build(plant, out)
    assert contents(kept(out)) == before and verify_report(out / "plant").holds


@pytest.mark.skipif(os.name != "posix", reason="it sets POSIX modes")
def test_edits_are_kept_aside_and_additions_stay_as_they_are(plant, out, tmp_path):
    lab = notebook(tmp_path, "lab", "print(1)")[1]
    build(plant, out, notebooks=(lab,))
    report = out / "plant"
    mine = {"notebooks/performance_ratio.ipynb": b"edited", "report.pdf": b"signed by hand"}
    for name, content in mine.items():
        (report / name).write_bytes(content)
    mine["notebooks/lab.ipynb"] = (report / "notebooks/lab.ipynb").read_bytes()
    (report / "photos/empty").mkdir(parents=True)
    (report / "photos/roof.jpg").write_text("jpeg")
    (report / "link").symlink_to(tmp_path, target_is_directory=True)
    modes = {report / "photos": 0o555, report / "report.html": 0o600, report: 0o750}
    for path, mode in modes.items():
        path.chmod(mode)

    notices = build(plant, out, formats=("html", "pdf")).notices
    assert contents(kept(out)) == mine and str(kept(out)) in notices[0]
    assert "1 section (lab)" in notices[1]
    assert build(plant, out, formats=("html", "pdf"), force=True).notices == ()
    assert {path: stat.S_IMODE(path.stat().st_mode) for path in modes} == modes
    assert (report / "link").readlink() == tmp_path and (report / "photos/empty").is_dir()


def test_a_record_cannot_make_a_run_remove_or_write_files_elsewhere(out, tmp_path):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    (elsewhere / "a.csv").write_text("mine")
    (out / "plant").mkdir(parents=True)
    (out / "plant/tables").symlink_to(elsewhere)
    digest = folders.file_hash(elsewhere / "a.csv")
    names = ["../../elsewhere/a.csv", str(elsewhere / "a.csv"), "tables/a.csv"]
    with locked(out, "plant") as draft:
        draft.write("tables/a.csv", "ours")
        draft.replace(out / "plant", dict.fromkeys(names, digest))
    assert contents(elsewhere) == {"a.csv": b"mine"} and (kept(out) / "tables").is_symlink()


@pytest.mark.parametrize("moves", range(6))
def test_a_crash_at_any_move_is_undone_by_the_next_run(out, monkeypatch, moves):
    with locked(out, "plant") as draft:
        for name in "abc":
            draft.write(name, "old")
        ours = draft.hashes()
        draft.replace(out / "plant", {})
    (out / "plant/b").write_text("edited")
    before, move, left = contents(out / "plant"), folders._move, iter(range(moves))
    draft = folders.Draft(out, "plant")
    draft.work.mkdir()
    for name in "abd":
        draft.write(name, "new")
    with monkeypatch.context() as patch, pytest.raises(StopIteration):
        patch.setattr(folders, "_move", lambda *paths: (next(left), move(*paths)))
        draft.replace(out / "plant", ours)
    with locked(out, "plant"):
        assert contents(out / "plant") == before


def test_a_list_of_rates_that_the_user_extended_is_kept(plant, out):
    build(plant, out)
    assert write_index(Request(out, ())) == ("", [])
    mine = (out / "rates.csv").read_text() + "my own row\n"
    (out / "rates.csv").write_text(mine)
    build(plant, out, force=True)
    assert "rates.csv" in write_index(Request(out, ()))[1][0]
    assert (kept(out, "rates.csv") / "rates.csv").read_text() == mine
    assert json.loads((out / "plant/results.json").read_text())["system"] == "plant"
    assert [name for name in files_in(out) if name.startswith("index")] == ["index.html"]
