"""Previews opening data, stores it, and takes its balances back.

Each sheet rests on the ones before it, and the market's own operations know the rules. So the
preview is the real load, made in a transaction that is rolled back.
"""

import hashlib
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from django.conf import settings
from django.db import transaction
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core.access import STAFF, Actor
from portal.core.formatting import date_label
from portal.core.imports.plans import FilePreview, Outdated, Plan, Preview, ReconciledTotal
from portal.core.models import Import
from portal.core.notifications import muted, notify
from portal.core.refusals import Refused
from portal.invoices.numbering import next_number
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso
from portal.markets.models import Tso
from portal.opening import sheets
from portal.opening.balances import load_balances, take_back
from portal.opening.closing import is_open, why_closed
from portal.opening.companies import load_companies
from portal.opening.load import Load
from portal.opening.models import Receipt
from portal.opening.resources import load_resources
from portal.opening.totals import reconcile
from portal.parties.standing import standings_of
from settlement.faults import BadInput, Fault
from settlement.progress import Progress, within
from settlement.reading.labels import likeness
from settlement.reading.sources import Source


class _Loaded(NamedTuple):
    load: Load
    preview: Preview

    @property
    def fingerprint(self) -> str:
        return hashlib.sha256(repr(self.preview).encode()).hexdigest()


def _load(upload: Import, reader: sheets.Reader, now: datetime) -> _Loaded:
    tso = lock_tso(upload.tso_id)
    if not is_open(tso.pk):
        raise BadInput([Fault(why_closed())])
    actor = Actor(
        tso_id=tso.pk,
        party_id=None,
        roles=STAFF,
        name=upload.uploaded_by,
        organisation=tso.name,
        via=str(upload),
    )
    load = Load(tso, actor, reader.rows, now)
    with muted():
        load_companies(load)
        # Any later row may name a party, and would only repeat its fault.
        load.report.raise_if_refused()
        load_resources(load)
        load_balances(load)
    load.report.raise_if_refused()
    totals = reconcile(load)
    load.report.raise_if_refused()
    return _Loaded(load, _preview(load, reader.files, totals))


def _preview(load: Load, files: list[FilePreview], totals: list[ReconciledTotal]) -> Preview:
    text = _("Each value is a row. Nothing is due before %(day)s, the TSO's first day.")
    consequences = [text % {"day": date_label(load.tso.first_day)}]
    if load.rows["numbering"]:
        text = _("Kvart's first invoice gets the number %(number)d.")
        consequences.append(text % {"number": next_number(load.tso.pk)})
    if load.invited:
        text = _("Invitations that are mailed at once: %(count)d.")
        consequences.append(text % {"count": len(load.invited)})
    return {
        "files": files,
        "changes": [
            {
                "what": sheet.capitalize(),
                "where": load.tso.country,
                "first_day": str(load.today),
                "last_day": str(load.today),
                "added": counts["added"],
                "replaced": counts["replaced"],
                "repeated": counts["repeated"],
                "total": "",
            }
            for sheet, counts in load.counts.items()
        ],
        "replacements": [],
        "consequences": consequences,
        "to_accept": load.to_accept,
        "next_steps": [{"label": _("the overview"), "url": reverse("opening:opening")}],
        "totals": totals,
    }


def _unready(load: Load) -> Iterator[Fault]:
    """Say what would still keep a party out of the market on the first day."""
    day = max(load.today, load.tso.first_day)
    for rows in load.by_party("standing"):
        party = load.parties[likeness(rows[0]["party"])]
        for standing in standings_of(party, day):
            for step in standing.open_steps[:1]:
                text = _("%(party)s may not act as %(role)s on %(day)s. %(step)s: %(why)s") % {
                    "party": party,
                    "role": standing.role.upper(),
                    "day": date_label(day),
                    "step": step.title,
                    "why": step.detail,
                }
                row = next((row for row in rows if row["role"] == standing.role), rows[0])
                yield Fault(text, row["origin"], rule=step.rule)


def _read(upload: Import, sources: list[Source], progress: Progress) -> sheets.Reader:
    first_day = Tso.objects.get(pk=upload.tso_id).first_day
    reader = sheets.Reader(Calendar(upload.tso_id).nearest_rulebook(first_day).currency)
    reader.read(sources, named_files_win=False, progress=progress)
    reader.report.raise_if_refused()
    counts = {sheet: len(rows) for sheet, rows in reader.rows.items() if sheet != "totals"}
    if not counts:
        nothing = Fault(_("The upload holds no row of opening data. Fill in the template."))
        raise BadInput([nothing, *reader.report.warnings[:20]])
    limits = {"points": settings.KVART_RESOURCE_ROWS, "others": settings.KVART_OPENING_ROWS}
    if counts.pop("resources", 0) > limits["points"] or sum(counts.values()) > limits["others"]:
        message = _(
            "An upload may hold %(points)d metering points and %(others)d other rows. "
            "Send them in parts."
        )
        raise BadInput([Fault(message % limits)])
    return reader


def _tell(upload: Import, load: Load, now: datetime) -> None:
    text = _("The TSO has moved your company's records to Kvart. Check them before %(day)s.")
    if load.tso.first_day <= load.today:
        text = _("The TSO has moved records of your company to Kvart, which it uses since %(day)s.")
    text %= {"day": date_label(load.tso.first_day)}
    for party_id in sorted(load.concerned):
        key, url = f"opening.loaded:{upload.pk}:{party_id}", reverse("core:history")
        notify(key, text, tso_id=upload.tso_id, party_id=party_id, url=url, at=now)
    text = _("%(user)s loaded opening data. Check its totals.") % {"user": upload.uploaded_by}
    key, url = f"opening.loaded:{upload.pk}", upload.get_absolute_url()
    notify(key, text, tso_id=upload.tso_id, party_id=None, url=url, at=now)


def plan_opening(upload: Import, sources: list[Source], progress: Progress, now: datetime) -> Plan:
    reader = _read(upload, sources, within(progress, 0, 0.3))
    progress(_("Checking the rows against the market's rules"), 0.3)
    with transaction.atomic():
        trial = _load(upload, reader, now)
        warnings = [*reader.report.warnings, *trial.load.report.warnings, *_unready(trial.load)]
        transaction.set_rollback(True)

    def store(now: datetime) -> None:
        try:
            real = _load(upload, reader, now)
        except BadInput as error:
            raise Outdated from error
        if real.fingerprint != trial.fingerprint:
            raise Outdated
        Tso.objects.filter(pk=upload.tso_id).update(waits_for_first_day=True)
        Receipt.objects.create(upload=upload, added=real.load.added)
        _tell(upload, real.load, now)

    return Plan(
        preview=trial.preview, fingerprint=trial.fingerprint, store=store, warnings=warnings
    )


def undo_opening(actor: Actor, upload: Import, now: datetime) -> None:
    lock_tso(actor.tso_id)
    if not is_open(actor.tso_id):
        raise Refused("", why_closed())
    take_back(Receipt.objects.get(upload=upload).added, actor, now)
