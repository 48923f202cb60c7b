"""Where the bytes come from, and how many of them are too many."""

import io
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO

from settlement.reading.findings import refusal
from settlement.reading.words import printable

MAX_FILES = 5_000

_LITTER_PREFIXES = (".", "~$")
_LITTER_NAMES = ("__macosx", "thumbs.db", "desktop.ini")


@dataclass(frozen=True, slots=True, kw_only=True)
class Limits:
    unpacked_bytes: int = 1_000_000_000
    """For all zips and workbooks of one reading together."""
    xml_bytes: int = 20_000_000
    xml_series: int = 4_000
    xml_depth: int = 50
    interval_days: int = 400


DEFAULT_LIMITS = Limits()


@dataclass(frozen=True, slots=True)
class Source:
    name: str
    open: Callable[[], IO[bytes]]
    """Gives a new seekable stream at each call. The reader closes it."""
    size_bytes: int = 0
    """Only for reporting progress; 0 where it is not known."""

    @staticmethod
    def of_bytes(name: str, data: bytes) -> "Source":
        return Source(name, partial(io.BytesIO, data), len(data))


def sources_at(path: str | os.PathLike[str]) -> list[Source]:
    """Return the files in a folder and its subfolders, or the one file, which may be a zip."""
    path = Path(path)
    shown = printable(str(path))
    try:
        if path.is_file():
            return [_local(path, path.name)]
        if not path.is_dir():
            raise refusal("There is no such folder or file.", shown)
        files = list(islice(_files_under(path), MAX_FILES + 1))
        if len(files) > MAX_FILES:
            raise refusal(f"The folder holds more than the limit of {MAX_FILES:,} files.", shown)
        return [_local(file, file.relative_to(path).as_posix()) for file in files]
    except OSError as error:
        raise refusal(f"It cannot be opened: {error.strerror}.", shown) from error


def is_litter(name: str) -> bool:
    """Tell the files and folders that systems and spreadsheets leave behind."""
    return name.startswith(_LITTER_PREFIXES) or name.casefold() in _LITTER_NAMES


def format_size(size_bytes: int) -> str:
    for unit, size in (("GB", 10**9), ("MB", 10**6)):
        if size_bytes >= size:
            return f"{size_bytes / size:.4g} {unit}"
    return f"{size_bytes:,} bytes"


def _files_under(folder: Path) -> Iterator[Path]:
    for entry in sorted(folder.iterdir()):
        if is_litter(entry.name):
            continue
        # A broken link is listed, so that it is refused and not passed over.
        if entry.is_file() or not entry.exists():
            yield entry
        elif entry.is_dir() and not entry.is_symlink():
            yield from _files_under(entry)


def _local(path: Path, name: str) -> Source:
    return Source(name, lambda: path.open("rb"), path.stat().st_size)
