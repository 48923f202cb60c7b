"""aFRR energy per BSP, BRP and quarter, which is stored and settled as automatic activations."""

import hashlib
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from django.utils.translation import gettext as _

from portal.core.formatting import moment_label
from portal.core.imports.plans import Plan
from portal.core.models import Import
from portal.core.refusals import Refused
from portal.core.uploads import reading_limits
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.obligations.terms import require_market, require_span
from portal.runs.activations import AFRR_ENERGY_PREFIX
from portal.runs.intake.importer import plan_reading
from portal.runs.reserves import rows_of_activations
from settlement.activation.report_sheets import AFRR_ENERGY
from settlement.basis.read import FileSummary, Reading
from settlement.basis.rows import Activation, Basis
from settlement.codes import ActivationKind, Purpose
from settlement.faults import BadInput, Fault, Report
from settlement.periods import HOUR_S, QUARTER_S, days_touched, to_utc
from settlement.progress import Progress
from settlement.reading import uploads
from settlement.reading.sources import Source

_MOST_QUARTERS = 200_000


def plan_afrr_energy(
    upload: Import, sources: list[Source], progress: Progress, now: datetime
) -> Plan:
    tso, report = Tso.objects.get(pk=upload.tso_id), Report()
    calendar, summaries = Calendar(tso.pk), []
    found: dict[str, Activation] = {}
    for source in sources:
        table = uploads.read_upload(source, AFRR_ENERGY, limits=reading_limits(), collecting=report)
        records = list(table[0].records())
        summaries.append(FileSummary(source.name, _("aFRR energy"), len(records)))
        for record in records:
            try:
                _take(record, calendar, found)
            except Refused as refusal:
                report.refuse(refusal.message, record["origin"], refusal.field, refusal.rule)
            if len(found) > _MOST_QUARTERS:
                text = _("The rows fill more than %(limit)s quarters. Import them in parts.")
                raise BadInput([Fault(text % {"limit": f"{_MOST_QUARTERS:,}"})])
    report.raise_if_refused()
    # A zero is kept only where it takes back a stored figure.
    zeros = [key for key, row in found.items() if not row.w]
    stored = {row.activation for row in rows_of_activations(tso.pk, zeros)}
    if not (activations := tuple(row for row in found.values() if row.w or row.id in stored)):
        raise BadInput([Fault(_("The upload holds no energy, and takes none back."))])
    reading = Reading(Basis(activations=activations), (), tuple(summaries))
    return plan_reading(upload, tso, reading, report, progress)


def _take(record: dict[str, Any], calendar: Calendar, found: dict[str, Activation]) -> None:
    require_span(record["start"], record["end"], QUARTER_S)
    for day in days_touched(record["start"], record["end"]):
        rulebook = calendar.require_rulebook(day, field="start")
        require_market(rulebook, record["product"], record["zone"], field="zone")
    for row in _activations(record):
        if found.setdefault(row.id, row) is not row:
            text = _("%(time)s is also in %(other)s. Give each quarter once.")
            about = {"time": moment_label(to_utc(row.start)), "other": found[row.id].origin}
            raise Refused("", text % about, field="start")


def _activations(record: dict[str, Any]) -> Iterator[Activation]:
    """Energy for a longer time is spread evenly, and the first quarters take the remainder."""
    named = {name: record[name] for name in ("bsp", "brp", "zone", "product", "side", "origin")}
    whose = hashlib.sha256("\0".join(named[n] for n in ("bsp", "brp", "side")).encode()).hexdigest()
    quarters = range(record["start"], record["end"], QUARTER_S)
    wh, remainder = divmod(record["wh"], len(quarters))
    for number, start in enumerate(quarters):
        place = f"{named['product'].direction}-{named['zone']}-{to_utc(start):%Y%m%dT%H%MZ}"
        yield Activation(
            id=f"{AFRR_ENERGY_PREFIX}{place}-{whose[:10]}",
            kind=ActivationKind.AUTOMATIC,
            purpose=Purpose.BALANCING,
            start=start,
            end=start + QUARTER_S,
            w=(wh + (number < remainder)) * (HOUR_S // QUARTER_S),
            **named,
        )
