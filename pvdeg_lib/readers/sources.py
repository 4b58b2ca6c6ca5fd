"""The tables in a file, whatever its form. The form is told by content, not by the file's name."""

import gzip
import zipfile
import zlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from tempfile import NamedTemporaryFile, TemporaryDirectory
from typing import IO, Any

import pyarrow as pa

from pvdeg_lib.errors import InputError
from pvdeg_lib.readers import binary, limits
from pvdeg_lib.readers.delimited import open_delimited
from pvdeg_lib.readers.frames import FRAME, as_arrow
from pvdeg_lib.readers.paths import block_files, data_files, short_names
from pvdeg_lib.readers.reshape import by_hours
from pvdeg_lib.readers.sheet import Sheet
from pvdeg_lib.system import System
from pvdeg_lib.system.base import TableBlock

MAX_NESTING = 2
OTHER_FORMS = {
    b"%PDF": "a PDF document",
    b"\x89HDF": "an HDF5 or NetCDF file",
    b"CDF\x01": "a NetCDF file",
    b"CDF\x02": "a NetCDF file",
    b"SQLite format": "an SQLite database",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"BZh9": "a bzip2 archive",
    b"\xfd7zXZ": "an xz archive",
    b"ARROW1": "a Feather file",
    b"MATLAB 5": "a MATLAB file",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}
"""What a file is, by its first bytes, if it is none that we read."""


@contextmanager
def plain_errors(name: str) -> Iterator[None]:
    """Turn the many ways in which a file can be damaged into one message."""
    try:
        yield
    except MemoryError:
        raise InputError(
            f"{name}: does not fit in memory. Use fewer --jobs, or average it to a longer interval."
        ) from None
    except (
        OSError,
        EOFError,
        zlib.error,
        zipfile.BadZipFile,
        pa.ArrowException,
        UnicodeError,
        NotImplementedError,
    ) as error:
        cause = getattr(error, "strerror", None) or str(error).split("\n")[0][:120]
        raise InputError(
            f"{name}: cannot be read ({cause}). It may be damaged or cut short: export it again."
        ) from None


class _Opener:
    """Opens one input file, unpacking archives into ``scratch`` within one budget of bytes."""

    def __init__(
        self, path: Path, block: TableBlock, wanted: Collection[str], scratch: str
    ) -> None:
        self.block, self.wanted, self.scratch = block, wanted, scratch
        self.packed, self.unpacked = path.stat().st_size, 0

    def unpack(self, name: str, stream: Any, source: IO[bytes] | None = None) -> Path:
        """Copy a stream to a file. Given its packed ``source``, only the part read counts."""
        with stream, NamedTemporaryFile(dir=self.scratch, delete=False) as file:
            while chunk := stream.read(1024**2):
                self.unpacked += len(chunk)
                packed = min(source.tell(), self.packed) if source else self.packed
                limits.check_unpacked(name, packed, self.unpacked)
                file.write(chunk)
        return Path(file.name)

    def in_zip(self, name: str, archive: zipfile.ZipFile, depth: int) -> list[Sheet]:
        inside = {PurePosixPath(member.filename): member for member in archive.infolist()}
        members = [inside[path] for path in data_files(sorted(inside, key=str))]
        if len(members) > limits.MAX_MEMBERS:
            raise limits.too_large(name, f"holds more than {limits.MAX_MEMBERS:,} files")
        if any(member.flag_bits & 1 for member in members):
            raise InputError(f"{name}: needs a password. Unpack it, and name the unpacked files.")
        sheets = []
        for member in members:
            inner_name = f"{name}/{member.filename}"
            path = self.unpack(inner_name, archive.open(member))
            prose = len(members) > 1 and member.filename.lower().endswith(".txt")
            try:
                found = self.sheets(inner_name, path, depth + 1)
                sheets += [
                    replace(sheet, optional=sheet.optional or len(members) > 1) for sheet in found
                ]
            except InputError:
                if not prose:
                    raise
        if not sheets:
            raise InputError(f"{name}: holds no CSV, Excel or Parquet file. Check the archive.")
        return sheets

    def sheets(self, name: str, path: Path, depth: int = 0) -> list[Sheet]:
        if depth > MAX_NESTING:
            raise limits.too_large(name, f"lies in more than {MAX_NESTING} nested archives")
        limits.check_unpacked(name, path.stat().st_size, path.stat().st_size)
        with path.open("rb") as file:
            start = file.read(16)
        if form := next(
            (form for mark, form in OTHER_FORMS.items() if start.startswith(mark)), None
        ):
            raise InputError(f"{name}: is {form}. Give the data as CSV, Excel, Parquet or JSON.")
        start = start[:4]
        if start.startswith(b"\x1f\x8b"):
            with path.open("rb") as file, gzip.open(file) as stream:
                inner = self.unpack(name, stream, None if depth else file)
            return self.sheets(name, inner, depth + 1)
        if start == b"PAR1":
            return [binary.open_parquet(name, path)]
        if start in (b"PK\x03\x04", b"PK\x05\x06"):
            with zipfile.ZipFile(path) as archive:
                declared = sum(member.file_size for member in archive.infolist())
                limits.check_unpacked(name, self.packed, self.unpacked + declared)
                if "xl/workbook.xml" not in archive.namelist():
                    return self.in_zip(name, archive, depth)
                binary.check_workbook(name, archive)
        elif start != b"\xd0\xcf\x11\xe0":  # the older .xls
            return [open_delimited(name, path, self.block, self.wanted)]
        return list(binary.open_workbook(name, path, self.block, self.wanted))


@contextmanager
def open_sheets(
    files: Sequence[Path], block: TableBlock, wanted: Collection[str]
) -> Iterator[list[Sheet]]:
    """Every table in the files. ``wanted`` are column names that help to find the header."""
    with TemporaryDirectory(prefix="pvreport-") as scratch:
        sheets = []
        for path, name in zip(files, short_names(files), strict=True):
            with plain_errors(name):
                sheets += _Opener(path, block, wanted, scratch).sheets(name, path)
        yield [by_hours(sheet) for sheet in sheets]


@contextmanager
def open_block(
    system: System, name: str, wanted: Collection[str]
) -> Iterator[tuple[str, list[Sheet]]]:
    """What messages call the source of the block ``name``, and its tables."""
    files = block_files(system, name)
    source = files[0].name if files else f"the {FRAME} for '{name}'"
    if len(files) > 1:
        source += " and the other files"
    with plain_errors(source), open_sheets(files, getattr(system, name), wanted) as sheets:
        yield source, sheets or [binary.open_table(source, as_arrow(system.frames[name], name))]
