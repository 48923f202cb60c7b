import io
import shlex
import zipfile
from datetime import date, datetime, timedelta

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from portal.core.access import Actor
from portal.core.refusals import Conflict
from portal.markets.models import DAY_NEEDS_RUN, MarketDay
from portal.parties.models import Party
from portal.runs.models import Run, RunFiles
from settlement.basis.read import read_basis
from settlement.basis.write import basis_files
from settlement.own_part import own_part
from settlement.periods import day_end, day_start, local_instant, to_utc
from settlement.reading.sources import Source
from settlement.rulebook import Rulebook
from settlement.writing.result import party_result_files
from settlement.writing.tables import zip_bytes


def waiting_days(tso_id: int) -> QuerySet[MarketDay]:
    return MarketDay.objects.filter(DAY_NEEDS_RUN, tso=tso_id)


def preliminary_start(day: date, rulebook: Rulebook, *, is_regulated: bool = False) -> datetime:
    """The first run's statement is also that of regulation, which can be due sooner (RUN-1)."""
    sooner = rulebook.regulation_after_days if is_regulated else None
    due_day = day + timedelta(days=sooner or rulebook.preliminary_after_days)
    return to_utc(local_instant(due_day, rulebook.preliminary_at))


def preliminary_deadline(day: date, rulebook: Rulebook) -> datetime:
    """RUN-1: the end of the day on which the preliminary settlement is due."""
    return to_utc(day_end(day + timedelta(days=rulebook.preliminary_after_days)))


def final_deadline(day: date, rulebook: Rulebook) -> datetime:
    """RUN-1: the start of the day on which the final settlement is due."""
    return to_utc(day_start(day + timedelta(days=rulebook.final_after_days)))


def run_file(actor: Actor, run: Run, name: str, party: Party | None = None) -> tuple[str, bytes]:
    """Return the name and content of a run's `basis` or `result` as a zip.

    A party gets its own part. Staff get the whole, or the part of the party that they name.
    """
    if run.state != Run.State.DONE:
        raise Conflict(_("This run has no result. Its state is: %(state)s.") % {"state": run.state})
    if not actor.is_staff:
        party = Party.objects.visible_to(actor).get()
    content = bytes(RunFiles.objects.values_list(f"{name}_zip", flat=True).get(run=run))
    if party and name == "basis":
        whole = read_basis([Source.of_bytes("basis.zip", content)], currency=run.book.currency)
        content = zip_bytes(basis_files(own_part(whole.basis, run.book, party.name)))
    elif party:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            written = {member: archive.read(member) for member in archive.namelist()}
        content = zip_bytes(party_result_files(written, party.name))
    return _file_name(run, name), content


def settle_command(run: Run, party: Party | None = None) -> str:
    words = ["kvart", "settle", _file_name(run, "basis"), "--rulebook", run.rulebook]
    return shlex.join([*words, "--out", "result", *([f"--party={party.name}"] if party else [])])


def _file_name(run: Run, name: str) -> str:
    return f"{name}-{run.day}-run-{run.number}.zip"
