"""What the `settle`, `clear` and `select` commands share."""

import argparse
import gc
import io
import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from settlement.faults import BadInput
from settlement.reading.columns import TableSpec
from settlement.rulebooks import all_rulebooks

_FAILED, BAD_INPUT = 1, 2


def parser(prog: str, description: str, epilog: str) -> argparse.ArgumentParser:
    keeps_lines = argparse.RawDescriptionHelpFormatter
    return argparse.ArgumentParser(
        prog=prog, description=description, epilog=epilog, formatter_class=keeps_lines
    )


def add_folder_arguments(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help=f"{what}: a folder or a zip")
    parser.add_argument(
        "--rulebook", required=True, choices=sorted(all_rulebooks()), help="the terms to apply"
    )
    parser.add_argument(
        "--out", required=True, type=Path, metavar="DIR", help="where to write the result"
    )


def add_time_limit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--time-limit",
        type=_seconds,
        metavar="S",
        help="end the search after this many seconds, with the best result so far",
    )


def _seconds(text: str) -> float:
    try:
        seconds = float(text.replace(",", "."))
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise argparse.ArgumentTypeError(f"give a number of seconds, 0 or more, not {text}")
    return seconds


def file_lines(specs: Iterable[TableSpec]) -> list[str]:
    """List files and their columns, for a command's help."""
    return [
        f"  {spec.name + '.csv':<21}{','.join(column.name for column in spec.columns)}"
        for spec in specs
    ]


def allow_any_name() -> None:
    """Nordic names must not stop a command on an ASCII terminal."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def warn(warnings: Iterable[object]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)


def fail(failure: Exception) -> int:
    """Say why sound input gave no result, and return the exit status."""
    print(f"error: {failure} Nothing was written.", file=sys.stderr)
    return _FAILED


def refuse(what: str, error: BadInput | OSError, out: Path) -> int:
    """Say what is wrong, and return the exit status."""
    if isinstance(error, BadInput):
        print(f"The {what} is refused, and nothing was written.", file=sys.stderr)
        print(*(f"error: {line}" for line in str(error).splitlines()), sep="\n", file=sys.stderr)
    else:
        print(f"error: {error.filename or out}: {error.strerror}", file=sys.stderr)
    return BAD_INPUT


@contextmanager
def without_cycle_collection() -> Iterator[None]:
    """Rows hold no cycles, and searching them again and again costs a good part of the run."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@contextmanager
def writing_into(out: Path) -> Iterator[Path]:
    """Give a folder to write in. Its files move to `out` only when all are whole."""
    out.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=out, prefix=".writing-") as scratch:
        yield Path(scratch)
        for file in sorted(Path(scratch).iterdir()):
            file.replace(out / file.name)


def write_files(files: Mapping[str, bytes], out: Path) -> None:
    with writing_into(out) as scratch:
        for name, content in files.items():
            (scratch / name).write_bytes(content)
