"""Folders under the output folder: safe names, locks, and replacing our files all or not at all.

New files are drafted in a hidden folder, and then moved into place one by one. The moves are listed
in a journal first, so that an error or a crash half-way is undone. Nothing else in the folder is
touched, and a file in the way that is not as we wrote it is kept beside the folder.
"""

import errno
import json
import os
import re
import shutil
import stat
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

from pvdeg_lib.errors import InputError
from pvdeg_lib.provenance import file_hash
from pvdeg_lib.report.origin import WORK, private_path, read_note
from pvdeg_lib.wording import some_of

MAX_PATH = 260
"""The length at which Windows refuses a path, unless long paths are switched on."""
_LITTER = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini", re.I)
_RESERVED = re.compile(r"papers|index\.html|rates\.csv|(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.I)


def safe_name(name: str) -> str:
    """``name`` as a file name on any platform; the same, if it already is one."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f\x7f]', "_", unicodedata.normalize("NFC", name))
    name = name.encode(errors="replace")[:150].decode(errors="ignore")
    name = re.sub(r"^[. ]+|[. ]+$", "_", name)
    return f"_{name}" if _RESERVED.fullmatch(name) else name


def files_in(folder: Path) -> list[str]:
    """The files and links below a folder, as paths from it, without a file manager's own."""
    found = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    found = (path for path in found if not _LITTER.fullmatch(path.name))
    return sorted(path.relative_to(folder).as_posix() for path in found)


def within(folder: Path, name: str) -> Path | None:
    """The plain file ``name`` in ``folder``; None if there is none, or the name leads elsewhere."""
    with suppress(OSError, ValueError):
        path = folder / name
        plain = not re.search(r"^[/~]|[\\:]|(^|/)\.\.(/|$)", name)
        if plain and path.is_file() and path.resolve() == folder.resolve() / name:
            return path
    return None


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        source.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:  # a report folder may be a link to another disk
            raise
        shutil.move(source, target)


def _make_writable(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            if not path.is_symlink():
                path.chmod(path.stat().st_mode | stat.S_IWUSR)


def _clear(work: Path) -> None:
    """Undo the moves of a replacement that was cut short, and remove the drafts."""
    if (journal := work / "journal").is_file():
        for pair in reversed(json.loads(journal.read_bytes())):
            source, target = (work.parent.parent / name for name in pair)
            if os.path.lexists(target) and not os.path.lexists(source):
                _move(target, source)
    shutil.rmtree(work, ignore_errors=True)
    if work.exists():  # Windows does not delete a read-only file
        _make_writable([work, *work.rglob("*")])
        shutil.rmtree(work, ignore_errors=True)


class Draft:
    """New files on their way into a folder of ``out``, by the names that they will have there."""

    def __init__(self, out: Path, name: str) -> None:
        self.out, self.name, self.work = out, name, private_path(out, name)
        self.files: dict[str, Path] = {}
        self._numbers = count()

    def scratch(self) -> Path:
        """An unused path that lasts as long as the draft."""
        return self.work / str(next(self._numbers))

    def write(self, name: str, content: str | bytes) -> None:
        self.files[name] = self.scratch()
        self.files[name].write_bytes(content.encode() if isinstance(content, str) else content)

    def hashes(self) -> dict[str, str]:
        return {name: file_hash(path) for name, path in sorted(self.files.items())}

    def note(self, content: Mapping[str, Any]) -> None:
        """Store a private note for ``read_note``."""
        self.work.with_suffix(".json").write_text(json.dumps(content), encoding="utf-8")

    def _aside(self) -> Path:
        """A new folder for what must make way but cannot be rebuilt."""
        stem = self.out / f"{self.name}.kept" / f"{datetime.now():%Y-%m-%d_%H%M%S}"
        options = (stem.with_name(f"{stem.name}_{n}") if n > 1 else stem for n in count(1))
        return next(option for option in options if not option.exists())

    def _plan(
        self, folder: Path, ours: Mapping[str, str], spare: Collection[str], aside: Path
    ) -> list[tuple[Path, Path]]:
        leaving: dict[Path, Path] = {}
        arriving: list[tuple[Path, Path]] = []
        for name, digest in self.hashes().items():
            path, old = folder / name, within(folder, name)
            if old and file_hash(old) == digest:
                continue
            if old:
                shutil.copymode(old, self.files[name])
            parents = [folder / part for part in PurePosixPath(name).parents[-2::-1]]
            blocking = [p for p in parents if p.is_symlink() or p.is_file()]
            if blocking or os.path.lexists(path):
                place = blocking[0] if blocking else path
                leaving[place] = aside / place.relative_to(folder)
            arriving.append((self.files[name], path))
        for name, digest in ours.items():
            old = within(folder, name)
            if old and name not in spare and (old in leaving or name not in self.files):
                leaving[old] = self.scratch() if file_hash(old) == digest else aside / name
        return [*leaving.items(), *arriving]

    def replace(
        self,
        folder: Path,
        ours: Mapping[str, str],
        spare: Collection[str] = (),
        afresh: bool = False,
    ) -> list[str]:
        """Put the files into ``folder``. Returns a sentence on what was kept aside, if anything.

        Parameters
        ----------
        ours
            The hash of each file that an earlier run wrote there and that can be rebuilt. One
            that is no longer wanted goes.
        spare
            Files that must not go, because this run read them.
        afresh
            Keep all that the folder holds aside, and start with an empty one.
        """
        aside = self._aside()
        if afresh:
            moves = [(path, aside / path.name) for path in sorted(folder.iterdir())]
            moves += [(path, folder / name) for name, path in self.files.items()]
        else:
            moves = self._plan(folder, ours, spare, aside)
        listed = [[path.relative_to(self.out).as_posix() for path in pair] for pair in moves]
        (draft := self.scratch()).write_text(json.dumps(listed), encoding="utf-8")
        draft.replace(self.work / "journal")
        for source, target in moves:
            try:
                _move(source, target)
            except OSError as error:
                error.filename = target if source.is_relative_to(self.work) else source
                raise
        (self.work / "journal").unlink()
        for name in ours.keys() - self.files.keys():
            if "/" in name and (folder / name) in dict(moves):
                with suppress(OSError):  # it stays if it holds anything else
                    (folder / name).parent.rmdir()
        kept = [t.relative_to(aside).as_posix() for _, t in moves if t.is_relative_to(aside)]
        told = f"What was in the way and could not be rebuilt is kept in {aside}: {some_of(kept)}."
        return [told] if kept else []

    def replace_noted(self, folder: Path) -> list[str]:
        """``replace`` for files whose hashes no ``results.json`` records, but a private note."""
        hashes = self.hashes()
        told = self.replace(folder, read_note(self.out, self.name))
        self.note(hashes)
        return told


def _unwritable(error: OSError, out: Path) -> InputError:
    path = str(error.filename or out)
    fix = "Close any program that has it open, or choose another"
    if error.errno == errno.ENAMETOOLONG or (error.errno == errno.ENOENT and len(path) >= MAX_PATH):
        fix = f"Its path has {len(path)} characters. Shorten the system's name, or choose a shorter"
    return InputError(f"{path}: cannot be written ({error.strerror}). {fix} folder with --out.")


@contextmanager
def locked(out: Path, name: str) -> Iterator[Draft]:
    """Hold ``name`` in ``out`` against other runs, and yield an empty draft of it."""
    from filelock import FileLock  # slow to load, and a mistake in a system file needs none

    draft = Draft(out, name)
    try:
        draft.work.parent.mkdir(parents=True, exist_ok=True)
        _make_writable(draft.work.with_suffix(ending) for ending in (".lock", ".json"))
        with FileLock(draft.work.with_suffix(".lock")):
            # Release 1.0 swapped whole folders, and a crash could leave the report here.
            if (stranded := out / WORK / name / "old").is_dir() and not (out / name).exists():
                stranded.rename(out / name)
            _clear(draft.work)
            draft.work.mkdir()
            try:
                yield draft
            finally:
                _clear(draft.work)
    except OSError as error:
        raise _unwritable(error, out) from None
