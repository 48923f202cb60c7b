"""Previews a spreadsheet of resources, stores it, and takes it back."""

from collections import Counter, defaultdict
from datetime import datetime

from django.conf import settings
from django.db.models import Count, Max, Q
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core import audit, clock
from portal.core.access import BSPS, Actor, Role
from portal.core.formatting import megawatts
from portal.core.imports.plans import FilePreview, Outdated, Plan, Preview
from portal.core.models import AuditEntry, Import
from portal.core.notifications import notify
from portal.core.queries import batches
from portal.core.refusals import Refused
from portal.markets.days import lock_tso
from portal.parties.agreements import active_parties
from portal.parties.models import Party
from portal.resources import news, register, sheet
from portal.resources.models import MeteringPoint, Prequalification, Resource, Tenure
from portal.resources.planning import Changes, Planner
from portal.resources.points import some_of
from settlement.faults import BadInput, Fault, Report
from settlement.progress import Progress, within
from settlement.reading.sources import Source

_RESOURCES_PREVIEWED = 50


def _preview(files: list[FilePreview], changes: Changes, doubtful: set[str]) -> Preview:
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
    if changes.shared:
        text = _("Points that will be in more than one resource: %(codes)s.")
        consequences.append(text % {"codes": some_of(changes.shared)})
    to_accept = []
    if doubtful := doubtful & {point.code for point in changes.points}:
        text = _("These ids end as if a spreadsheet had rounded them, but are right: %(codes)s.")
        to_accept.append(text % {"codes": some_of(doubtful, _RESOURCES_PREVIEWED)})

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
        "to_accept": to_accept,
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
    known = {old.code for old, _new in changes.replaced}
    added = [point for point in changes.points if point.resource.pk and point.code not in known]
    news.tell_brps_of_points(added, actor, now)
    for point in changes.points:
        point.import_id = upload.pk
    for holder in changes.holders:
        holder.resource.import_id = upload.pk
    register.store_new(changes.holders, changes.points, actor=actor, now=now)


def _version(tso_id: int, now: datetime) -> object:
    """Whatever a plan rests on is changed together with an entry in the history."""
    history = AuditEntry.objects.filter(tso_id=tso_id).aggregate(Count("pk"), Max("pk"))
    return history, clock.day_of(now)


def plan_resources(
    upload: Import, sources: list[Source], progress: Progress, now: datetime
) -> Plan:
    party, report = Party.objects.get(pk=upload.party_id or 0), Report()
    sheets = [
        sheet.read_sheet(source, party.tso.zones, report, within(progress, 0, 0.4))
        for source in sources
    ]
    rows = [row for each in sheets for row in each.rows]
    if len(rows) > settings.KVART_RESOURCE_ROWS:
        message = _("An import may hold %(limit)d metering points. Send them in parts.")
        raise BadInput([Fault(message % {"limit": settings.KVART_RESOURCE_ROWS})])
    version = _version(party.tso_id, now)
    if not active_parties(party.tso_id, Role.BSP, clock.day_of(now)).filter(pk=party.pk).exists():
        raise BadInput([Fault(_("Your agreement as a BSP has ended."), rule="RES-1")])
    progress(_("Checking the metering points"), 0.4)
    unread = {name for each in sheets for name in each.unread or ()}
    are_named = all(each.unread is not None for each in sheets)
    changes = Planner(party, rows, report, now).plan(unread if are_named else None)
    report.faults.sort(key=lambda fault: (fault.origin.file, fault.origin.row or 0))
    report.raise_if_refused()
    if not rows:
        raise BadInput([Fault(_("The upload holds no metering point."))])
    fingerprint = changes.fingerprint()

    def store(now: datetime) -> None:
        # Checked under the lock, or two BSPs could each be given the same point.
        lock_tso(party.tso_id)
        fresh = changes
        if _version(party.tso_id, now) != version:
            again = Report()
            fresh = Planner(party, rows, again, now).plan()
            if again.faults or fresh.fingerprint() != fingerprint:
                raise Outdated
        _store(fresh, upload, party, now)

    files: list[FilePreview] = [
        {"name": source.name, "read_as": _("resources and metering points"), "rows": len(each.rows)}
        for source, each in zip(sources, sheets, strict=True)
    ]
    doubtful = {code for each in sheets for code in sheet.doubtful_codes(each.rows)}
    return Plan(
        preview=_preview(files, changes, doubtful),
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
    approved = Prequalification.objects.granted().filter(tso=actor.tso_id).values("resource")
    has_counted = Q(first_day__lt=clock.day_of(now), resource__in=approved)
    is_as_stored = Q(last_day=None, resource__party=upload.party_id)
    changed = points.filter(~is_as_stored | has_counted).first()
    if used := resources.filter(is_used).first() or (changed and changed.resource):
        message = _("%(name)s has been changed or used since. Take it out of service instead.")
        raise Refused("", message % {"name": used.name})
    named = Tenure.objects.live().filter(resource__in=resources).exclude(brp=upload.party_id or 0)
    for brp_id, count in named.order_by().values_list("brp").annotate(count=Count("pk")):
        text = _("%(bsp)s took back resources that named you as their BRP: %(count)d")
        text %= {"bsp": actor.organisation, "count": count}
        key, url = f"import.undone:{upload.pk}:{brp_id}", reverse("resources:tenures")
        notify(key, text, tso_id=actor.tso_id, party_id=brp_id, url=url, at=now)
    points.delete()
    MeteringPoint.objects.filter(replaced_by=upload.pk).update(last_day=None, replaced_by=None)
    Tenure.objects.filter(resource__in=resources).delete()
    resources.delete()
