"""What the imported awards, buybacks and transfers oblige a BSP to hold."""

from collections.abc import Iterator

from portal.core.access import BSPS, Actor
from portal.parties.models import Party
from portal.runs.models import ImportedRow
from portal.runs.reserves import to_row
from settlement.basis import files, rows
from settlement.bidding.room import Use
from settlement.codes import Answer
from settlement.periods import to_utc

_FILES = (files.AWARDS.name, files.BUYBACKS.name, files.TRANSFERS.name)


def _shares(row: object, name: str) -> Iterator[tuple[str, int]]:
    if isinstance(row, rows.Award):
        yield row.zone, row.w
    elif isinstance(row, rows.Buyback):
        yield row.zone, -row.w
    elif isinstance(row, rows.Transfer) and row.confirmed is Answer.YES:
        if row.from_bsp == name:
            yield row.from_zone, -row.w
        if row.to_bsp == name:
            yield row.to_zone, row.w


def imported_obligations(party: Party, start: int, end: int) -> Iterator[Use]:
    reader = Actor(tso_id=party.tso_id, party_id=party.pk, roles=BSPS, name="Kvart")
    own = ImportedRow.objects.visible_to(reader).filter(superseded_at=None, file__in=_FILES)
    for row in map(to_row, own.filter(start__lt=to_utc(end), end__gt=to_utc(start))):
        for zone, watts in _shares(row, party.name):
            yield Use(row.product, zone, row.start, row.end, watts)
