"""Limits on the size of input, far above real use (docs/input.md)."""

from pvdeg_lib.errors import InputError

MAX_BYTES = 16 * 1024**3
"""Of one file or archive, unpacked."""
MAX_EXPANSION = 200
"""How many times larger an archive may unpack; real tables reach about 30."""
FREE_BYTES = 32 * 1024**2
"""An archive may always unpack to this size."""
MAX_MEMBERS = 20_000
MAX_ROWS = 100_000_000
MAX_COLUMNS = 20_000
MAX_JSON_BYTES = 512 * 1024**2
MAX_LINE_BYTES = 1024**2
MAX_SHEET_CELLS = 50_000_000


def too_large(name: str, what: str) -> InputError:
    return InputError(
        f"{name}: {what}, which is past the limit. If it is real data, split it into smaller "
        "plain files, or average it to a longer interval."
    )


def check_unpacked(name: str, packed: int, unpacked: int) -> None:
    if unpacked > MAX_BYTES:
        raise too_large(name, f"holds more than {MAX_BYTES // 1024**3} GB")
    if unpacked > max(FREE_BYTES, MAX_EXPANSION * packed):
        raise too_large(name, f"unpacks to more than {MAX_EXPANSION} times its size")


def check_shape(name: str, rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS:
        raise too_large(name, f"has more than {MAX_ROWS:,} rows")
    if columns > MAX_COLUMNS:
        raise too_large(name, f"has more than {MAX_COLUMNS:,} columns")
