"""The `clear` command. It starts without Django, so it works when the portal does not."""

import argparse
from collections.abc import Sequence

from settlement import console
from settlement.clearing.checks import require_auctions
from settlement.clearing.engine import clear
from settlement.clearing.files import FOLDER_FILES, format_gap_percent, result_files
from settlement.clearing.read import read_folder
from settlement.clearing.rows import ClearingFailed, Folder, Outcome
from settlement.faults import BadInput, Fault
from settlement.money import format_cents, format_trimmed
from settlement.periods import delivery_day
from settlement.reading.sources import sources_at
from settlement.reading.words import counted
from settlement.rulebook import Rulebook
from settlement.rulebooks import all_rulebooks
from settlement.writing.cells import looks_like_formula

HELP = "Clear a day's capacity auctions from a folder or zip, without a database."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    console.add_folder_arguments(parser, "bids, demand and borders")
    console.add_time_limit(parser)
    parser.add_argument(
        "--fallback",
        action="store_true",
        help="use the fallback rule: in Sweden the dearest accepted bid sets the price",
    )


def main(arguments: Sequence[str], *, prog: str = "kvart clear") -> int:
    books = sorted(all_rulebooks().items())
    epilog = [
        "rulebooks with daily auctions:",
        *(f"  {key}  {book.title}" for key, book in books if book.auctions.markets),
        "\nfiles (bids in order of arrival):",
        *console.file_lines(FOLDER_FILES),
        "\nWrites awards.csv, prices.csv, exchanges.csv, shortages.csv and searches.csv.",
        "On bad input it writes nothing: status 2.",
        f"\nexample:\n  {prog} auction.zip --rulebook no-2026 --out result",
    ]
    parser = console.parser(prog, HELP, "\n".join(epilog))
    add_arguments(parser)
    return run(parser.parse_args(arguments))


def run(options: argparse.Namespace) -> int:
    console.allow_any_name()
    rulebook = all_rulebooks()[options.rulebook]
    try:
        require_auctions(rulebook)
        with console.without_cycle_collection():
            folder, warnings = read_folder(sources_at(options.folder), currency=rulebook.currency)
            console.warn(warnings)
            outcome = clear(
                folder, rulebook, time_limit_s=options.time_limit, fallback=options.fallback
            )
            console.warn(outcome.warnings)
            files = result_files(outcome)
        console.write_files(files, options.out)
    except (BadInput, OSError) as error:
        return console.refuse("folder", error, options.out)
    except ClearingFailed as failure:
        return console.fail(failure)
    _print_summary(folder, outcome, rulebook)
    print(f"Wrote {', '.join(files)} to {options.out}")
    if risky := [bid.id for bid in folder.bids if looks_like_formula(bid.id)]:
        message = (
            f"a spreadsheet would read the id {risky[0]} in awards.csv as a formula. "
            "Import that column as text."
        )
        console.warn([Fault(message)])
    return 0


def _print_summary(folder: Folder, outcome: Outcome, rulebook: Rulebook) -> None:
    rows = folder.demand or folder.bids
    day = f", {delivery_day(rows[0].start)}" if rows else ""
    won = sum(award.w > 0 for award in outcome.awards)
    print(f"{rulebook.key}{day}: {won:,} of {counted(len(folder.bids), 'bid')} won")
    for search in outcome.searches:
        proof = f"within {format_gap_percent(search)}% of the best" if search.gap else "the best"
        print(
            f"{search.reserve.label}: cost as bid {format_cents(search.cost_cents)} "
            f"{rulebook.currency}, proven {proof}{'' if search.gap else ' (gap 0%)'}"
        )
        if search.timed_out:
            print("  The time limit ended the search. Review the result before it is used.")
        short_w = [
            w for cell, w in outcome.shortages_w.items() if cell[1].reserve is search.reserve
        ]
        if short_w:
            print(
                f"  Short of demand in {counted(len(short_w), 'case')}, "
                f"by up to {format_trimmed(max(short_w))} MW."
            )
