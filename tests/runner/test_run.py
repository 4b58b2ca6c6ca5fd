"""``pvreport run`` as a user meets it: what it writes, and what happens when things go wrong."""

import json
import os
import re
import signal
import subprocess
import time
from html.parser import HTMLParser

import numpy as np
import psutil
import pytest
from pypdf import PdfReader
from support import PVREPORT, contents, notebook, pvreport, sensor_record, write_system

from pvdeg_lib.runner import kernels
from pvdeg_lib.runner.folder import files_in, locked

QUICK = ("--methods", "performance_ratio", "--jobs", "1")
posix = pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def plant(tmp_path):
    return write_system(tmp_path, sensor_record(years=3))


def test_mistakes_are_told_before_any_work(tmp_path, plant):
    out = tmp_path / "out"
    (tmp_path / "twin.yaml").write_text(plant.read_text() + "name: PLANT\n")
    for arguments, said in [
        ([plant, tmp_path / "twin.yaml"], "both systems go by the name"),
        ([plant, "--methods", "pvsua"], "Did you mean 'pvusa'?"),
        ([plant, "--format", "docx"], "unknown format 'docx'"),
        ([plant, "--set", "timeseries.path=plant.parqet"], "Did you mean 'plant.parquet'?"),
        ([plant, "--set", "timeseries.columns.pac=pca"], "has no column 'pca'"),
        ([plant, "--notebook", plant], "is not a notebook"),
        ([tmp_path / "none.yaml"], "cannot be read"),
    ]:
        done = pvreport("run", *arguments, "--out", out)
        assert (done.returncode, said in done.stderr) == (2, True), done.stderr
    assert not (out / "plant").exists()


def test_a_folder_that_is_not_a_report_is_left_alone(tmp_path, plant):
    (tmp_path / "plant").mkdir()
    (tmp_path / "plant" / "thesis.txt").write_text("mine")
    done = pvreport("run", plant, "--out", tmp_path, *QUICK)
    assert done.returncode == 2 and "is not a report" in done.stderr
    assert files_in(tmp_path / "plant") == ["thesis.txt"]


@pytest.mark.parametrize("name", ["plant/results.json", "index.html", "rates.csv"])
def test_a_users_file_that_shares_a_name_with_ours_is_left_alone(tmp_path, plant, name):
    mine = tmp_path / "out" / name
    mine.parent.mkdir(parents=True)
    mine.write_text('{"mine": 1}')
    done = pvreport("run", plant, "--out", tmp_path / "out", "--force", *QUICK)
    assert done.returncode == 2 and "--out" in done.stderr
    assert mine.read_text() == '{"mine": 1}'


def test_each_way_to_fail_costs_one_notebook(tmp_path, plant):
    once = (
        "import os, pathlib\nif not (p := pathlib.Path('tried')).exists():\n p.touch(); os._exit(9)"
    )
    extra = [
        *notebook(tmp_path, "raises", "1 / 0"),
        *notebook(tmp_path, "hangs", "import time; time.sleep(600)"),
        *notebook(tmp_path, "exits", "import sys; sys.exit(0)", "print('never')"),
        *notebook(tmp_path, "dies", "import os; os._exit(9)"),
        *notebook(tmp_path, "dies_once", once),
        *notebook(tmp_path, "lab", "print('<b>of', system[-10:], 'data' in dir())"),
    ]
    out = tmp_path / "out"
    done = pvreport("run", plant, "--out", out, *QUICK, *extra, "--set", "options.time_limit=8")
    assert done.returncode == 1
    methods = json.loads((out / "plant/results.json").read_text())["methods"]
    html = (out / "plant/report.html").read_text("utf-8")
    causes = {
        "raises": "ZeroDivisionError",
        "hangs": "time limit of 8 s",
        "exits": "exited",
        "dies": "kernel died",
    }
    for name, result in methods.items():
        assert result["status"] == ("failed" if name in causes else "ok")
        assert causes.get(name, "") in result.get("reason", "") and causes.get(name, "") in html
    assert len(methods) == 7
    assert "&lt;b&gt;of plant.yaml False" in html
    assert "options.time_limit=8" in html


@posix
@pytest.mark.parametrize("how", [signal.SIGINT, getattr(signal, "SIGKILL", None)])
def test_an_interrupted_run_leaves_the_last_report_and_no_kernel(tmp_path, plant, how):
    out, marker = tmp_path / "out", tmp_path / "pid"
    pvreport("run", plant, "--out", out, "--methods", "field_iv", "--format", "html")
    before = contents(out / "plant")
    waits = notebook(
        tmp_path,
        "waits",
        "import os, time; open('pid', 'w').write(str(os.getpid()))",
        "time.sleep(600)",
    )
    run = subprocess.Popen(
        [*PVREPORT, *map(str, ("run", plant, "--out", out, "--methods", "field_iv", *waits))],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(lambda: marker.exists() and marker.read_text())
    started = [child.pid for child in psutil.Process(run.pid).children()]
    run.send_signal(how)
    assert b"Traceback" not in run.communicate(timeout=60)[1]
    assert int(marker.read_text()) in started
    wait_for(lambda: all(map(gone, started)), 30)
    assert contents(out / "plant") == before


def test_a_kernel_that_dies_between_notebooks_is_not_waited_for():
    with pytest.raises(RuntimeError, match="the kernel died"), kernels.borrow() as kernel:
        kernel.run("import os; os._exit(9)")


def test_a_report_caught_between_the_two_renames_comes_back(tmp_path):
    (tmp_path / ".pvreport/plant/old").mkdir(parents=True)
    (tmp_path / ".pvreport/plant/old/results.json").write_text("{}")
    with locked(tmp_path, "plant"):
        assert files_in(tmp_path / "plant") == ["results.json"]


def test_two_runs_at_once_then_only_what_changed(tmp_path, plant):
    out = tmp_path / "out"
    arguments = ["run", str(plant), "--out", str(out), "--format", "html", *QUICK]
    runs = [
        subprocess.Popen([*PVREPORT, *arguments], stderr=subprocess.PIPE, text=True) for _ in "ab"
    ]
    said = [run.communicate()[1] for run in runs]
    assert [run.returncode for run in runs] == [0, 0]
    assert sorted("unchanged" in text for text in said) == [False, True]
    assert 'href="plant/report.html"' in (out / "index.html").read_text("utf-8")

    (out / "plant/my notes.txt").write_text("mine")
    write_system(tmp_path, sensor_record(-2, years=3))
    assert "unchanged" not in pvreport(*arguments).stderr
    assert "unchanged" not in pvreport(*arguments, "--force").stderr
    assert (out / "plant/my notes.txt").read_text() == "mine"
    results = json.loads((out / "plant/results.json").read_text())
    assert results["methods"]["performance_ratio"]["rates"][0]["rate"] == pytest.approx(
        -2, abs=0.05
    )


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, text):
        self.text += text


NAMES = [
    "<blink>a</blink>",
    "*b* [c](d) `e`",
    r"$\frac{f$ \g",
    '#panic("h") // @i',
    "{{ 7*7 }} {% j",
    "=1+1",
    "Küche 'k' \"l\"",
    "Крыша",
    "屋顶",
]


def test_users_text_stays_text(tmp_path):
    energy = sensor_record(years=4)["pac"].resample("D").sum().tz_localize(None)
    fleet = energy.to_frame().assign(
        **{name: energy * (1 - 1e-5 * n) ** np.arange(len(energy)) for n, name in enumerate(NAMES)}
    )
    folder = tmp_path / "{odd} 007"
    folder.mkdir()
    fleet[NAMES].to_csv(folder / "fleet.csv")
    title = "../" + " ".join(NAMES[:6])
    settings = {
        "name": title,
        "description": " ".join(NAMES),
        "simulated": True,
        "fleet": {"path": "fleet.csv"},
    }
    (folder / "007.yaml").write_text(json.dumps(settings, ensure_ascii=False), "utf-8")
    done = pvreport("run", folder, "--out", folder / "out", "--jobs", "1")
    assert done.returncode == 0, done.stderr

    (report,) = (path.parent for path in folder.rglob("results.json"))
    assert report.parent == folder / "out"
    html = Parsed((report / "report.html").read_text("utf-8"))
    pdf = "".join(
        "".join(page.extract_text().split()) for page in PdfReader(report / "report.pdf").pages
    )
    assert "blink" not in html.tags | Parsed((report.parent / "index.html").read_text("utf-8")).tags
    (script,) = re.findall(r"(?s)<script.*?</script>", (report / "report.html").read_text("utf-8"))
    assert "time axis can be zoomed" in script and "blink" not in script
    assert title in html.text
    for name in NAMES:
        assert html.text.count(name) >= 2
    for name in NAMES[:-1]:  # Chinese needs a font on the machine
        assert pdf.count("".join(name.split())) >= 3  # in the subtitle, a table and a figure
    tables = "".join(path.read_text("utf-8") for path in report.glob("tables/*.csv"))
    assert "'=1+1" in tables and "\n=1+1" not in tables
