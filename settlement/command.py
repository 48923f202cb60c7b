"""The `settle` command. It starts without Django, so it works when the portal does not."""

import argparse
import sys
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from settlement import console
from settlement.basis.read import read_basis
from settlement.basis.read_kinds import SPECS
from settlement.engine import Result, settle
from settlement.faults import BadInput, Fault
from settlement.money import format_cents
from settlement.periods import delivery_day
from settlement.progress import Progress, within
from settlement.reading.sources import sources_at
from settlement.rulebooks import all_rulebooks
from settlement.writing.cells import looks_like_formula
from settlement.writing.result import result_files, write_result_workbook

HELP = "Settle a folder or zip of basis files, without a database."
_WORKBOOK = "result.xlsx"
_LONG_WORK_BYTES = 5_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    console.add_folder_arguments(parser, "the basis")
    parser.add_argument("--party", metavar="NAME", help="keep only this party's lines")
    parser.add_argument("--workbook", action="store_true", help="also write result.xlsx")
    parser.add_argument(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show progress on standard error (default: for a basis over 5 MB)",
    )


def main(arguments: Sequence[str], *, prog: str = "kvart settle") -> int:
    parser = console.parser(prog, HELP, _epilog(prog))
    add_arguments(parser)
    return run(parser.parse_args(arguments))


def _epilog(prog: str) -> str:
    rulebooks = (f"  {key}  {book.title}" for key, book in sorted(all_rulebooks().items()))
    files = console.file_lines(SPECS)
    return "\n".join(
        [
            *("rulebooks:", *rulebooks, ""),
            *("files (only day-ahead prices are required; publishers' exports work too):", *files),
            "\nWrites prices.csv and lines.csv. On bad input it writes nothing: status 2.",
            f"\nexample:\n  {prog} basis.zip --rulebook se-2024 --out result",
        ]
    )


def _only(result: Result, party: str) -> Result:
    if party not in (parties := result.totals_cents()):
        known = ", ".join(parties) or "none"
        raise BadInput([Fault(f"--party: {party} has no lines. The parties are: {known}.")])
    return result.of_party(party)


def run(options: argparse.Namespace) -> int:
    console.allow_any_name()
    rulebook = all_rulebooks()[options.rulebook]
    try:
        shown = _is_long_work(options.folder) if options.progress is None else options.progress
        with _ProgressLine(shown=shown) as progress:
            reading = read_basis(
                sources_at(options.folder),
                currency=rulebook.currency,
                named_files_win=True,
                progress=within(progress, 0, 0.6),
            )
            progress.say(*(f"warning: {warning}" for warning in reading.warnings))
            with console.without_cycle_collection():
                result = settle(reading.basis, rulebook, progress=within(progress, 0.6, 0.75))
            progress.say(*(f"warning: {warning}" for warning in result.warnings))
            if options.party:
                result = _only(result, unicodedata.normalize("NFC", options.party))
            names = _write(result, options.out, options.workbook, within(progress, 0.75, 1))
    except (BadInput, OSError) as error:
        return console.refuse("basis", error, options.out)
    _print_summary(result)
    print(f"Wrote {', '.join(names)} to {options.out}")
    if not options.workbook and (options.out / _WORKBOOK).exists():
        print(f"warning: {_WORKBOOK} there is from an earlier run.", file=sys.stderr)
    return 0


def _is_long_work(folder: Path) -> bool:
    paths = [folder, *folder.glob("*")]
    return sum(path.stat().st_size for path in paths if path.is_file()) > _LONG_WORK_BYTES


class _ProgressLine:
    """One line that a terminal overwrites; a log gets a line for each tenth of the work."""

    def __init__(self, *, shown: bool) -> None:
        self._shown = shown
        self._live = shown and sys.stderr.isatty()
        self._tenth = -1

    def __enter__(self) -> "_ProgressLine":
        return self

    def __exit__(self, *error: object) -> None:
        self.say()

    def __call__(self, step: str, share: float) -> None:
        if self._live:
            print(f"\r\x1b[K{share:4.0%} {step}", end="", file=sys.stderr, flush=True)
        elif self._shown and int(share * 10) > self._tenth:
            self._tenth = int(share * 10)
            print(f"{share:4.0%} {step}", file=sys.stderr)

    def say(self, *lines: str) -> None:
        if self._live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        for line in lines:
            print(line, file=sys.stderr)


def _write(result: Result, out: Path, workbook: bool, progress: Progress) -> list[str]:
    csv_share = 0.1 if workbook else 1
    with console.writing_into(out) as scratch:
        files = result_files(result, progress=within(progress, 0, csv_share))
        names = list(files)
        for name, chunks in files.items():
            with Path(scratch, name).open("wb") as file:
                file.writelines(chunks)
        if workbook:
            names.append(_WORKBOOK)
            with Path(scratch, names[-1]).open("wb") as file:
                write_result_workbook(result, file, within(progress, csv_share, 1))
    return names


def _print_summary(result: Result) -> None:
    rulebook, totals = result.rulebook, result.totals_cents()
    starts = [start for _, start in result.prices]
    first, last = delivery_day(min(starts)), delivery_day(max(starts))
    days = first if first == last else f"{first} to {last}"
    print(f"{rulebook.key}, {days}: {len(starts):,} zone periods, {result.line_count:,} lines")
    if totals:
        print(f"Amounts are in {rulebook.currency}, and paid to the party when positive.")
    else:
        print("No party has anything to settle: the basis has prices, but no volumes or reserves.")
    for party, sums in totals.items():
        print(f"\n{party}")
        figures = [(charge.label, cents) for charge, cents in sums.items()]
        for label, cents in [*figures, ("Total", sum(sums.values()))]:
            print(f"  {label:<24}{format_cents(cents):>18}")
    print()
    if risky := [party for party in totals if looks_like_formula(party)]:
        print(
            f"warning: a spreadsheet would read the name {risky[0]} in lines.csv as a formula. "
            "Open the file that --workbook writes instead.",
            file=sys.stderr,
        )
