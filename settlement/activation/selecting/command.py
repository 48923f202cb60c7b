"""The `select` command. It starts without Django, so it works when the portal does not."""

import argparse
from collections.abc import Sequence

from settlement import console
from settlement.activation.selecting.checks import require_selection
from settlement.activation.selecting.engine import select
from settlement.activation.selecting.files import FOLDER_FILES, result_files
from settlement.activation.selecting.read import read_folder
from settlement.activation.selecting.rows import Folder, Outcome
from settlement.clearing.rows import ClearingFailed
from settlement.faults import BadInput
from settlement.money import format_trimmed
from settlement.periods import format_local
from settlement.reading.sources import sources_at
from settlement.reading.words import counted
from settlement.rulebooks import all_rulebooks

HELP = "Select a period's energy bids from a folder or zip, without a database."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    console.add_folder_arguments(parser, "bids, needs and borders")
    console.add_time_limit(parser)


def main(arguments: Sequence[str], *, prog: str = "kvart select") -> int:
    epilog = [
        "files (bids in order of arrival):",
        *console.file_lines(FOLDER_FILES),
        "\nWrites awards.csv, zones.csv and flows.csv. On bad input it writes nothing: status 2.",
        f"\nexample:\n  {prog} folder.zip --rulebook no-2026 --out result",
    ]
    parser = console.parser(prog, HELP, "\n".join(epilog))
    add_arguments(parser)
    return run(parser.parse_args(arguments))


def run(options: argparse.Namespace) -> int:
    console.allow_any_name()
    rulebook = all_rulebooks()[options.rulebook]
    try:
        require_selection(rulebook)
        with console.without_cycle_collection():
            folder, warnings = read_folder(sources_at(options.folder), rulebook)
            console.warn(warnings)
            outcome = select(folder, rulebook, time_limit_s=options.time_limit)
            files = result_files(outcome)
        console.write_files(files, options.out)
    except (BadInput, OSError) as error:
        return console.refuse("folder", error, options.out)
    except ClearingFailed as failure:
        return console.fail(failure)
    _print_summary(folder, outcome)
    print(f"Wrote {', '.join(files)} to {options.out}")
    return 0


def _print_summary(folder: Folder, outcome: Outcome) -> None:
    taken = sum(award.w > 0 for award in outcome.awards)
    print(f"{format_local(folder.start)}: {taken:,} of {counted(len(folder.bids), 'bid')} taken")
    for zone in outcome.zones:
        need, up, down = map(format_trimmed, (zone.need_w or 0, zone.up_w, zone.down_w))
        unmet = f", {format_trimmed(abs(zone.unmet_w))} MW unmet" if zone.unmet_w else ""
        print(f"{zone.zone}: need {need} MW, up {up}, down {down}{unmet}; price area {zone.area}")
    if not outcome.is_proven:
        print("The time limit ended the search, so a better selection may exist.")
