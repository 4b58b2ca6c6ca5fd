"""Whole processes, ours beside RdTools', for the tables of docs/speed.md.

pvreport keeps no cache of data between runs, and each run here writes to a new folder.
"""

import argparse
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import nbformat
import pandas as pd
from processes import (
    PVDAQ_4,
    PVDAQ_4_DATA,
    PVREPORT,
    Cost,
    fleet,
    interpolated,
    measure,
    write_system,
)

PEER = Path(__file__).resolve().with_name("speed_peer.py")
HEADLINE = ("--methods", "headline")
NREL_FLEET = 19_000
PAIRS = 7


def middle(costs: Sequence[Cost]) -> Cost:
    return sorted(costs, key=lambda cost: cost.seconds)[len(costs) // 2]


def median(run: Callable[[], Cost], repeats: int = 3) -> Cost:
    return middle([run() for _ in range(repeats)])


def compare(work: str, ours: Cost, other: str, theirs: Cost) -> None:
    ratios = ours.seconds / theirs.seconds, max(ours.memory) / max(theirs.memory)
    print(f"{work}: {ours}; {other}: {theirs}; time x{ratios[0]:.2f}, memory x{ratios[1]:.2f}")


def by_commands(scripts: Path, notebook: Path) -> Cost:
    """A notebook through the papermill command, then the nbconvert command."""
    done = notebook.with_name("done.ipynb")
    commands = (
        [scripts / "papermill", notebook, done],
        [scripts / "jupyter-nbconvert", "--to", "html", done],
    )
    costs = [measure(command, cwd=notebook.parent) for command in commands]
    return Cost(sum(cost.seconds for cost in costs), [max(cost.memory) for cost in costs])


def report(folder: Path, peer: Path) -> None:
    def run() -> Cost:
        shutil.rmtree(folder / "out", ignore_errors=True)
        return measure([PVREPORT, "run", PVDAQ_4, "--out", folder / "out"])

    shutil.copy(PEER, folder)
    code = (
        f"from speed_peer import analyse\nanalysis = analyse({str(PVDAQ_4_DATA)!r})\n"
        "analysis.plot_degradation_summary('sensor');"
    )
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)], metadata=kernel)
    nbformat.write(notebook, folder / "peer.ipynb")
    # In turn, so that both meet the machine in the same state.
    pairs = [(run(), by_commands(peer.parent, folder / "peer.ipynb")) for _ in range(PAIRS)]
    ours, theirs = map(middle, zip(*pairs, strict=True))
    compare("PVDAQ 4, HTML and PDF", ours, "RdTools in a notebook, HTML", theirs)


def minutes(folder: Path, peer: Path) -> None:
    costs = {}
    for step in (10, 1):
        data = folder / f"every_{step}.parquet"
        (frame := interpolated(step)).to_parquet(data)
        system = write_system(folder, data.stem, data)
        costs[step] = median(lambda: measure([PVREPORT, "rates", system, *HEADLINE]))  # noqa: B023
        whole = measure([PVREPORT, "run", system, "--out", folder / "out"])
        size = (folder / "out" / data.stem / "report.html").stat().st_size / 1e6
        print(f"{len(frame):,} rows: headline {costs[step]}; report {whole}, HTML {size:.1f} MB")
    compare("Headline at 1 minute", costs[1], "RdTools", measure([peer, PEER, data]))


def thirty_years(folder: Path, peer: Path) -> None:
    """Four years of PVDAQ 4 at 1 minute, repeated, as one CSV file."""
    four, data = interpolated(1)["2012":"2015"].round(2), folder / "long.csv"
    end, rows = pd.Timestamp("2022-01-01"), 0
    for n in range(8):
        part = four.shift(1461 * (n - 5), "D")
        part = part[part.index < end]
        part.to_csv(data, mode="a", header=not n)
        rows += len(part)
    cost = measure([PVREPORT, "rates", write_system(folder, "long", data), *HEADLINE])
    print(f"Headline of 30 years, {rows:,} rows in {data.stat().st_size / 1e6:,.0f} MB: {cost}")


def many(folder: Path, peer: Path) -> None:
    systems = fleet(folder / "systems", 200)
    theirs = measure([peer, PEER, *systems.glob("*.parquet")])
    compare("200 headlines", measure([PVREPORT, "rates", systems, *HEADLINE]), "RdTools", theirs)


def _scaling(work: str, n: int, cost: Cost) -> None:
    quarter = len(cost.memory) // 4
    early, late = (statistics.median(cost.memory[k * quarter : (k + 1) * quarter]) for k in (1, 3))
    print(
        f"{work}, {n:,} systems: {cost}; median memory {early:,.0f} MB in the second quarter and "
        f"{late:,.0f} MB in the last; {NREL_FLEET:,} would take "
        f"{cost.seconds / n * NREL_FLEET / 3600:.1f} h"
    )


def thousand(folder: Path, peer: Path) -> None:
    command = [PVREPORT, "rates", fleet(folder / "systems", 1000), "--json", *HEADLINE]
    _scaling("rates --methods headline", 1000, measure(command))


def fifty(folder: Path, peer: Path) -> None:
    command = [PVREPORT, "run", fleet(folder / "systems", 50), "--out", folder / "out"]
    _scaling("run", 50, measure(command))
    print(f"The same again, with nothing changed: {measure(command)}")


def start(folder: Path, peer: Path) -> None:
    (folder / "bad.yaml").write_text("aray: {}", encoding="utf-8")
    print(f"--help: {median(lambda: measure([PVREPORT, '--help']), 9)}")
    print(f"A mistake: {median(lambda: measure([PVREPORT, 'run', folder / 'bad.yaml'], 2), 9)}")


PARTS = {
    part.__name__: part for part in (start, report, minutes, many, thirty_years, thousand, fifty)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument(
        "--peer-python", type=Path, default=Path(sys.executable), help="with RdTools"
    )
    arguments = parser.parse_args()
    for name in arguments.parts or PARTS:
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[name](Path(scratch), arguments.peer_python)
        sys.stdout.flush()
