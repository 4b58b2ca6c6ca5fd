"""Running pandoc, which only the PDF needs."""

import shutil
import subprocess
from importlib.util import find_spec
from pathlib import Path


def programs() -> list[Path]:
    """The pandoc of pypandoc-binary, and then one on the PATH.

    The first may be for another processor: the wheels for Apple Silicon hold one for x86_64.
    """
    package = find_spec("pypandoc")
    bundled = [Path(package.origin).parent / "files/pandoc"] if package and package.origin else []
    return bundled + [Path(found).absolute() for found in [shutil.which("pandoc")] if found]


def pandoc(text: str, *arguments: str, folder: Path | None = None) -> str:
    """Convert ``text`` with the first pandoc that works, in the working ``folder``."""
    causes = []
    for program in programs():
        try:
            done = subprocess.run(
                [program, "--sandbox", "--wrap=none", *arguments],
                input=text.encode(errors="replace"),
                capture_output=True,
                cwd=folder,
            )
        except OSError as error:
            causes.append(f"it cannot be started: {error.strerror}")
            continue
        if not done.returncode:
            return done.stdout.decode().replace("\r\n", "\n")
        causes.append(done.stderr.decode(errors="replace").strip() or f"exit {done.returncode}")
    raise RuntimeError(
        f"no pandoc worked ({'; '.join(causes) or 'none was found'}). Put pandoc 3.1.2 or newer "
        "on the PATH, or use --format html."
    )
