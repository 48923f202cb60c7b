"""Previews a spreadsheet of resources, stores it, and takes it back."""

from collections import Counter, defaultdict
from datetime import datetime

from django.conf import settings
from django.db.models import Count, Q
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core import audit, clock
from portal.core.access import BSPS, Actor, Role
from portal.core.formatting import megawatts
from portal.core.imports.plans import FilePreview, Outdated, Plan, Preview
from portal.core.models import Import
from portal.core.queries import batches
from portal.core.refusals import Refused
from portal.markets.days import lock_tso
from portal.parties.agreements import active_parties
from portal.parties.models import Party
from portal.resources import register, sheet, tenures
from portal.resources.models import MeteringPoint, Resource, Tenure
from portal.resources.planning import Changes, Planner
from settlement.faults import BadInput, Fault, Report
from settlement.progress import Progress, within
from settlement.reading.sources import Source

_RESOURCES_PREVIEWED = 50


def _preview(files: list[FilePreview], changes: Changes) -> Preview:
    lines, rest = changes.lines[:_RESOURCES_PREVIEWED], changes.lines[_RESOURCES_PREVIEWED:]
    if rest:
        lines.append(
            {
                **rest[0],
                "what": _("%(count)d more resources") % {"count": len(rest)},
                "where": "",
                "total": "",
                "added": sum(line["added"] for line in rest),
                "replaced": sum(line["replaced"] for line in rest),
                "repeated": sum(line["repeated"] for line in rest),
            }
        )
    asked = {h.tenures[0].brp.name for h in changes.holders if h.tenures[0].state == "asked"}
    consequences = [
        _("Each value is a metering point. New resources: %(count)d.")
        % {"count": len(changes.holders)}
    ]
    if asked:
        consequences.append(_("Asked to confirm: %(brps)s.") % {"brps": ", ".join(sorted(asked))})

    def described(point: MeteringPoint) -> str:
        size = "" if point.watts is None else f"{megawatts(point.watts)} MW"
        return f"{size} {point.grid_area.code if point.grid_area else ''}".strip()

    return {
        "files": files,
        "changes": lines,
        "replacements": [
            {
                "what": new.code,
                "when": new.period,
                "before": described(old),
                "after": described(new),
            }
            for old, new in changes.replaced[:_RESOURCES_PREVIEWED]
        ],
        "consequences": consequences,
        "to_accept": [],
        "next_steps": [{"label": _("the resources"), "url": reverse("resources:resources")}],
    }


def _store(changes: Changes, upload: Import, party: Party, now: datetime) -> None:
    actor = Actor(
        tso_id=party.tso_id,
        party_id=party.pk,
        roles=BSPS,
        name=upload.uploaded_by,
        organisation=party.name,
        via=str(upload),
    )
    ending = defaultdict(list)
    for old, new in changes.replaced:
        ending[new.first_day].append(old.pk)
    for day, ids in ending.items():
        for some in batches(ids):
            replaced = MeteringPoint.objects.filter(pk__in=some)
            replaced.update(replaced_by=upload.pk)
            replaced.end_before(day)
    grown = Counter(point.resource for point in changes.points if point.resource.pk)
    text = _("Imported %(count)d metering points into %(name)s")
    entries = [(text % {"count": n, "name": r.name}, r, party.pk) for r, n in grown.items()]
    audit.record_each("metering_point.added", entries, actor=actor, at=now)
    tenures.tell_brps_of_points(grown, actor, now)
    for point in changes.points:
        point.import_id = upload.pk
    for holder in changes.holders:
        holder.resource.import_id = upload.pk
    register.store_new(changes.holders, changes.points, actor=actor, now=now)


def plan_resources(
    upload: Import, sources: list[Source], progress: Progress, now: datetime
) -> Plan:
    party, report = Party.objects.get(pk=upload.party_id or 0), Report()
    tables = list(sheet.read_rows(sources, report, within(progress, 0, 0.4)))
    rows = [row for table in tables for row in table]
    if len(rows) > settings.KVART_RESOURCE_ROWS:
        message = _("An import may hold %(limit)d metering points. Send them in parts.")
        raise BadInput([Fault(message % {"limit": settings.KVART_RESOURCE_ROWS})])
    if not active_parties(party.tso_id, Role.BSP, clock.day_of(now)).filter(pk=party.pk).exists():
        raise BadInput([Fault(_("Your agreement as a BSP has ended."), rule="RES-1")])
    progress(_("Checking the metering points"), 0.4)
    is_readable = not report.faults
    changes = Planner(party, rows, report, now).plan(is_readable=is_readable)
    report.faults.sort(key=lambda fault: (fault.origin.file, fault.origin.row or 0))
    report.raise_if_refused()
    if not rows:
        raise BadInput([Fault(_("The upload holds no metering point."))])
    fingerprint = changes.fingerprint()

    def store(now: datetime) -> None:
        # Planned again under the lock, or two BSPs could each be given the same point.
        lock_tso(party.tso_id)
        again = Report()
        fresh = Planner(party, rows, again, now).plan(is_readable=True)
        if again.faults or fresh.fingerprint() != fingerprint:
            raise Outdated
        _store(fresh, upload, party, now)

    files: list[FilePreview] = [
        {"name": source.name, "read_as": _("resources and metering points"), "rows": len(table)}
        for source, table in zip(sources, tables, strict=True)
    ]
    return Plan(
        preview=_preview(files, changes),
        fingerprint=fingerprint,
        store=store,
        warnings=report.warnings,
    )


def undo_resources(actor: Actor, upload: Import, now: datetime) -> None:
    """Possible only while nothing has been built on what it stored."""
    lock_tso(actor.tso_id)
    resources = Resource.objects.filter(import_id=upload.pk)
    points = MeteringPoint.objects.filter(import_id=upload.pk)
    is_used = (
        Q(prequalifications__isnull=False)
        | Q(claims__isnull=False)
        | Q(exemptions__isnull=False)
        | Q(
            pk__in=Tenure.objects.values("resource")
            .annotate(n=Count("pk"))
            .filter(n__gt=1)
            .values("resource")
        )
        | Q(pk__in=MeteringPoint.objects.exclude(import_id=upload.pk).values("resource"))
    )
    changed = points.exclude(last_day=None, resource__party=upload.party_id).first()
    if used := resources.filter(is_used).first() or (changed and changed.resource):
        message = _("%(name)s has been changed or used since. Take it out of service instead.")
        raise Refused("", message % {"name": used.name})
    points.delete()
    MeteringPoint.objects.filter(replaced_by=upload.pk).update(last_day=None, replaced_by=None)
    Tenure.objects.filter(resource__in=resources).delete()
    resources.delete()
