"""What the pages here share: a run's stored basis, and whose part is asked for."""

import io
import zipfile
from collections.abc import Collection
from datetime import date

from django.db.models import Exists, OuterRef, QuerySet
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.refusals import Refused
from portal.parties.models import Party
from portal.runs.models import Run, RunFiles
from settlement.basis.read import read_basis
from settlement.basis.rows import Basis
from settlement.reading.sources import Source


def done_runs(tso_id: int) -> QuerySet[Run]:
    runs = Run.objects.filter(tso=tso_id, state=Run.State.DONE)
    return runs.defer("gaps", "warnings", "faults")


def latest_runs(tso_id: int) -> QuerySet[Run]:
    """Each settled day's last result."""
    later = done_runs(tso_id).filter(day=OuterRef("day"), number__gt=OuterRef("number"))
    return done_runs(tso_id).exclude(Exists(later))


def unzip_basis(content: bytes | memoryview, currency: str, without: Collection[str] = ()) -> Basis:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [name for name in archive.namelist() if name not in without]
        sources = [Source.of_bytes(name, archive.read(name)) for name in names]
    return read_basis(sources, currency=currency).basis


def stored_basis(run: Run, without: Collection[str] = ()) -> Basis:
    content = RunFiles.objects.values_list("basis_zip", flat=True).get(run=run)
    return unzip_basis(content, run.book.currency, without)


def party_asked(actor: Actor, party_id: int | None) -> Party | None:
    """A party gets itself. Staff get the one that they name, if they name any."""
    if party_id := party_id or actor.party_id:
        party: Party = get_object_or_404(Party.objects.visible_to(actor), pk=party_id)
        return party
    return None


def check_period(first_day: date, last_day: date, most_days: int) -> None:
    if last_day < first_day:
        raise Refused("", _("The last day cannot be before the first."), field="last_day")
    if (last_day - first_day).days >= most_days:
        message = _("Choose at most %(count)d days at a time.") % {"count": most_days}
        raise Refused("", message, field="last_day")
