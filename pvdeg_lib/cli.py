"""The ``pvreport`` command: its arguments and exit codes.

Each command imports its own code when called, so that help and mistakes come back at once.
"""

import codecs
import gc
import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from pvdeg_lib import __version__
from pvdeg_lib.errors import InputError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Systems = Annotated[
    list[Path], typer.Argument(metavar="SYSTEM", help="System files, or folders of them.")
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Where reports land.")]
Formats = Annotated[str, typer.Option("--format", metavar="html,pdf", help="What to write.")]
Methods = Annotated[str | None, typer.Option(metavar="A,B", help="Only these methods.")]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Cores to use; by default, all.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Replace a setting of the system file."),
]
REPORTS = Path("reports")


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        from pvdeg_lib.commands.common import tell

        tell(f"Error: {error}")
        raise typer.Exit(2) from None
    except KeyboardInterrupt:
        typer.echo("Interrupted. Finished reports are kept; run it again to go on.", err=True)
        raise typer.Exit(130) from None
    except (typer.Exit, BrokenPipeError):
        raise
    except Exception as error:
        typer.echo(f"Error: pvreport itself failed ({type(error).__name__}: {error}).", err=True)
        raise typer.Exit(1) from None


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"pvreport {__version__}")
        raise typer.Exit


@app.callback()
def pvreport(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Reproducible reports on how fast a photovoltaic system degrades."""


@app.command()
def demo(out: Out = REPORTS) -> None:
    """Write reports for the bundled examples."""
    from pvdeg_lib.bundled import EXAMPLES

    run([EXAMPLES], out)


@app.command()
def init(
    data: Annotated[Path, typer.Argument(metavar="DATA", help="A data file, or a folder of them.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default, DATA's name with .yaml, here.")
    ] = None,
) -> None:
    """Draft a system file from a data file."""
    from pvdeg_lib.commands.init import init

    with _plain_errors():
        raise typer.Exit(init(data, out))


@app.command()
def weather(
    systems: Systems,
    source: Annotated[
        str, typer.Option(metavar="NAME", help="nasa_power, pvgis, nsrdb or cams.")
    ] = "nasa_power",
    url: Annotated[
        str | None, typer.Option("--url", metavar="URL", help="Replaces the service's address.")
    ] = None,
) -> None:
    """Download satellite weather as a reference. The site's coordinates are sent."""
    from pvdeg_lib.commands.weather import weather

    with _plain_errors():
        raise typer.Exit(weather(systems, source, url))


@app.command()
def run(
    systems: Systems,
    out: Out = REPORTS,
    formats: Formats = "html,pdf",
    methods: Methods = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    force: Annotated[bool, typer.Option("--force", help="Also redo unchanged systems.")] = False,
    overrides: Overrides = None,
    notebook: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Add a notebook of your own.")
    ] = None,
    bundle: Annotated[
        bool, typer.Option("--bundle", help="Put the data and pinned requirements in the report.")
    ] = False,
    notebooks: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Use your edited copies of our notebooks.")
    ] = None,
) -> None:
    """Write a report for each system."""
    from pvdeg_lib.commands import common

    with _plain_errors():
        written = common.parse_formats(formats)
        wanted = common.parse_methods(methods)
        files, code = common.checked_systems(systems, overrides or ())
        if not files:
            raise typer.Exit(code)
        from pvdeg_lib.commands.run import run
        from pvdeg_lib.runner.notebooks import changed_notebooks
        from pvdeg_lib.runner.request import Request

        request = Request(
            out=out,
            formats=written,
            methods=wanted,
            overrides=tuple(overrides or ()),
            notebooks=tuple(notebook or ()),
            bundle=bundle,
            force=force,
            changed=changed_notebooks(notebooks) if notebooks else {},
        )
        raise typer.Exit(max(code, run(files, request, jobs or common.cores(), scheduler)))


@app.command()
def rates(
    systems: Systems,
    as_json: Annotated[bool, typer.Option("--json", help="One results object a line.")] = False,
    methods: Methods = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overrides: Overrides = None,
) -> None:
    """Print the numbers alone, without notebooks."""
    from pvdeg_lib.commands import common

    with _plain_errors():
        wanted, jobs = common.parse_methods(methods), jobs or common.cores()
        files, code = common.checked_systems(systems, overrides or ())
        if not files:
            raise typer.Exit(code)
        from pvdeg_lib.commands.rates import rates

        raise typer.Exit(max(code, rates(files, wanted, overrides or (), as_json, jobs, scheduler)))


@app.command()
def reproduce(
    papers: Annotated[
        list[str] | None,
        typer.Argument(metavar="PAPER", help="A name, or your own notebook; by default, all ours."),
    ] = None,
    system: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your copy of the paper's system.")
    ] = None,
    out: Out = REPORTS,
    formats: Formats = "html,pdf",
) -> None:
    """Recompute the papers' published numbers."""
    from pvdeg_lib.commands import common
    from pvdeg_lib.commands.run import reproduce

    with _plain_errors():
        raise typer.Exit(reproduce(papers or (), out, common.parse_formats(formats), system))


@app.command("notebooks")
def copy_notebooks(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where the copies land.")],
) -> None:
    """Copy the bundled notebooks, to read or to edit."""
    from pvdeg_lib.commands.run import notebooks

    with _plain_errors():
        raise typer.Exit(notebooks(folder))


@app.command()
def verify(
    report: Annotated[Path, typer.Argument(metavar="REPORT_DIR", help="A system's report folder.")],
    system: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The system file, if it has moved.")
    ] = None,
) -> None:
    """Recompute a report and say what differs."""
    from pvdeg_lib.commands.run import verify

    with _plain_errors():
        raise typer.Exit(verify(report, system))


_PLAIN = {
    "−": "-", "–": "-", "’": "'", "‘": "'", "“": '"', "”": '"', "…": "...", "±": "+/-", "×": "x",
    "²": "2", "°": "deg ", "·": "-", "≥": ">=", "≤": "<=",
}  # fmt: skip


def _spelled_out(error: UnicodeError) -> tuple[str | bytes, int]:
    """For a stream in a legacy code page: a plain sign for ours, and an escape for any other."""
    assert isinstance(error, UnicodeEncodeError)
    sign = error.object[error.start]
    return _PLAIN.get(sign) or ascii(sign)[1:-1], error.start + 1


def main() -> None:
    # Systems and notebooks already run side by side, and one thread adds in a fixed order.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    codecs.register_error("pvreport", _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="pvreport")
    gc.set_threshold(50_000)  # the default collects all through the loading of libraries
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="pvreport")
    finally:
        gc.freeze()  # nothing needs collecting on the way out
