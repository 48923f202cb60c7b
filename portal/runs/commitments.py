"""The imported rows that bear on what a BSP owes."""

from collections.abc import Iterator

from django.db.models import Q

from portal.core.access import BSPS, Actor
from portal.parties.models import Party
from portal.runs.models import ImportedRow
from portal.runs.reserves import current_rows, to_row
from settlement.basis import files, rows
from settlement.codes import Auction
from settlement.periods import to_utc

_FILES = (files.AWARDS, files.BUYBACKS, files.TRANSFERS, files.AVAILABILITY, files.FCR_PLANS)


def _between(start: int, end: int) -> Q:
    return Q(start__lt=to_utc(end), end__gt=to_utc(start))


def imported_rows(party: Party, start: int, end: int) -> Iterator[rows.Row]:
    reader = Actor(tso_id=party.tso_id, party_id=party.pk, roles=BSPS, name="Kvart")
    own = ImportedRow.objects.visible_to(reader).filter(file__in=[file.name for file in _FILES])
    return map(to_row, own.filter(_between(start, end)))


def imported_names(tso_id: int, start: int, end: int) -> set[str]:
    found = current_rows(tso_id).filter(_between(start, end), file__in=[f.name for f in _FILES])
    every = found.values_list("cells", flat=True)
    return {cells[key] for cells in every for key in ("bsp", "from_bsp", "to_bsp") if key in cells}


def imported_specials(tso_id: int, start: int, end: int) -> Iterator[rows.Award]:
    awards = current_rows(tso_id).filter(_between(start, end), file=files.AWARDS.name)
    return map(to_row, awards.filter(cells__auction=Auction.SPECIAL.value))
