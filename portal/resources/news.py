"""What BSPs and BRPs are told of the resources that they answer for, and no more."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from uuid import uuid4

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.core import audit
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.notifications import notify
from portal.core.queries import batches
from portal.resources.models import MeteringPoint, Prequalification, Resource, Tenure


def _concerned(tenure: Tenure) -> set[int]:
    ids = (tenure.bsp_id, tenure.giver_id, tenure.brp_id if tenure.brp_asked_at else None)
    return {party_id for party_id in ids if party_id}


def _may_know_brp(tenure: Tenure, reader_id: int | None) -> bool:
    """The BSP that hands a resource over does not learn whom its rival has as BRP."""
    return reader_id in (None, tenure.bsp_id, tenure.brp_id)


def described(tenure: Tenure, reader_id: int | None) -> str:
    text = _("%(name)s in %(zone)s, with the BSP %(bsp)s and the BRP %(brp)s, %(period)s")
    if not _may_know_brp(tenure, reader_id):
        text = _("%(name)s in %(zone)s, with the BSP %(bsp)s, %(period)s")
    return text % {
        "name": tenure.resource.name,
        "zone": tenure.zone,
        "bsp": tenure.bsp,
        "brp": tenure.brp,
        "period": tenure.period,
    }


def tell(
    action: str, text: str, tenures: Sequence[Tenure], actor: Actor, now: datetime, reason: str = ""
) -> None:
    """Write each resource's history for all who are concerned, and notify each of them once."""
    by_party: dict[int | None, list[Tenure]] = defaultdict(list)
    signed: list[tuple[str, Resource, int]] = []
    unsigned: list[tuple[str, Resource, int]] = []
    for tenure in tenures:
        summaries: dict[bool, str] = {}
        for party_id in sorted(_concerned(tenure)):
            is_told = _may_know_brp(tenure, party_id)
            if is_told not in summaries:
                summary = text % {"what": described(tenure, party_id)}
                summaries[is_told] = audit.with_reason(summary, reason)
            by_party[party_id].append(tenure)
            gives_brp_away = not is_told and actor.party_id == tenure.brp_id != tenure.bsp_id
            entry = (summaries[is_told], tenure.resource, party_id)
            (unsigned if gives_brp_away else signed).append(entry)
    written = audit.record_each(action, signed, actor=actor, at=now)
    audit.record_each(action, unsigned, actor=Actor.system(actor.tso_id), at=now)
    if action == "tenure.confirmed":
        approved = Prequalification.objects.granted().filter(tso=actor.tso_id)
        known = set(approved.values_list("resource", flat=True))
        by_party[None] = [tenure for tenure in tenures if tenure.resource_id in known]
    for addressee, theirs in by_party.items():
        if theirs and addressee != actor.party_id:
            many = _("%(count)d resources") % {"count": len(theirs)}
            what = described(theirs[0], addressee) if len(theirs) == 1 else many
            notify(
                f"{action}:{written[0].pk}:{addressee}",
                audit.with_reason(text % {"what": what}, reason),
                tso_id=actor.tso_id,
                party_id=addressee,
                url=reverse("resources:tenures"),
                at=now,
            )


def tell_brps_of_points(added: Sequence[MeteringPoint], actor: Actor, now: datetime) -> None:
    """A BRP has confirmed a resource, and so has to know when it grows."""
    by_resource = defaultdict(list)
    for point in added:
        by_resource[point.resource_id].append(point)
    codes: dict[int, set[str]] = defaultdict(set)
    for some in batches(list(by_resource)):
        for tenure in Tenure.objects.confirmed().during(day_of(now)).filter(resource__in=some):
            if tenure.brp_id != tenure.bsp_id:
                points = by_resource[tenure.resource_id]
                codes[tenure.brp_id] |= {p.code for p in points if tenure.lasts_to(p.first_day)}
    for brp_id, theirs in codes.items():
        if count := len(theirs):
            text = ngettext(
                "%(who)s added %(count)d metering point to resources in your balance",
                "%(who)s added %(count)d metering points to resources in your balance",
                count,
            )
            text %= {"who": actor.organisation, "count": count}
            key = f"points.added:{brp_id}:{uuid4()}"
            url = reverse("resources:metering_points")
            notify(key, text, tso_id=actor.tso_id, party_id=brp_id, url=url, at=now)
