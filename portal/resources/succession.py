"""What a confirmed change of BSP, BRP or zone does to the register."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime

from django.db.models.functions import Coalesce
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import Actor, Role
from portal.core.clock import day_of
from portal.core.formatting import date_label
from portal.core.notifications import notify
from portal.core.queries import batches
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.parties.agreements import active_parties
from portal.resources import layouts, news
from portal.resources.models import MeteringPoint, Placement, Prequalification, Resource, Tenure
from portal.resources.models.approvals import OPEN
from portal.resources.points import holders_of, sharing_with
from settlement.reading.labels import likeness


def check_name_is_free(tenure: Tenure) -> None:
    theirs = Resource.objects.in_service().filter(party=tenure.bsp_id)
    if likeness(tenure.resource.name) in map(likeness, theirs.values_list("name", flat=True)):
        message = _("%(bsp)s has another resource named %(name)s. Rename one of them first.")
        raise Refused("", message % {"bsp": tenure.bsp, "name": tenure.resource.name})


def _check_still_here(tenures: Sequence[Tenure], tso_id: int) -> None:
    named = {(Role.BSP, t.bsp, t.first_day) for t in tenures}
    for role, party, day in named | {(Role.BRP, t.brp, t.first_day) for t in tenures}:
        if not active_parties(tso_id, role, day).filter(pk=party.pk).exists():
            message = _("%(who)s is no %(role)s here on %(day)s. Decline or withdraw the change.")
            names = {"who": party, "role": role.upper(), "day": date_label(day)}
            raise Refused("RES-1", message % names)


def _change_hands(tenure: Tenure) -> None:
    check_name_is_free(tenure)
    resource = tenure.resource
    resource.party_id, resource.held_since = tenure.bsp_id, tenure.first_day
    # A BSP that is given a resource back before losing it has held it all along.
    for earlier in resource.tenures.confirmed().during(date.min).order_by("-first_day"):
        if earlier.bsp_id != tenure.bsp_id:
            break
        resource.held_since = earlier.first_day
    resource.save()
    waiting = resource.prequalifications.filter(state__in=OPEN)
    waiting.update(state=Prequalification.State.WITHDRAWN)


def _take_effect(tenure: Tenure, now: datetime, *, brp_binds_place: bool) -> None:
    resource, day = tenure.resource, tenure.first_day
    earlier = resource.tenures.confirmed()
    if any(
        (t.bsp_id, t.zone) != (tenure.bsp_id, tenure.zone)
        or (brp_binds_place and t.brp_id != tenure.brp_id)
        for t in earlier.during(day)
    ):
        layouts.lose_places(Placement.objects.filter(resource=resource), day, now)
    for brp_id in {t.brp_id for t in earlier.during(day)} - {tenure.brp_id}:
        text = _("%(name)s leaves your balance on %(day)s")
        text %= {"name": resource.name, "day": date_label(day)}
        key, url = f"tenure.lost:{tenure.pk}:{brp_id}", resource.get_absolute_url()
        notify(key, text, tso_id=tenure.tso_id, party_id=brp_id, url=url, at=now)
    earlier.end_before(day)
    if tenure.bsp_id != resource.party_id:
        _change_hands(tenure)


def _free_shared_points(tenures: Sequence[Tenure], actor: Actor, now: datetime) -> None:
    """A resource on its way out of service does not change along, so it gives up what it shares."""
    day, pair = tenures[0].first_day, (tenures[0].bsp_id, tenures[0].brp_id)
    sharing = sharing_with([tenure.resource for tenure in tenures], day)
    for point in sharing.filter(resource__last_day__isnull=False).select_related("resource"):
        resource = point.resource
        holder = holders_of([resource])[resource.pk]
        if holder.pairs(max(day, point.first_day)) - {pair} or resource.party_id != pair[0]:
            MeteringPoint.objects.filter(pk=point.pk).end_before(day)
            summary = _("%(code)s leaves %(name)s on %(day)s, when it gets another BSP or BRP")
            audit.announce(
                "metering_point.ended",
                summary % {"code": point.code, "name": resource.name, "day": date_label(day)},
                actor=Actor.system(actor.tso_id),
                subject=resource,
                at=now,
                party_id=resource.party_id,
                to=[resource.party_id],
            )


def put_in_force(tenures: Sequence[Tenure], actor: Actor, now: datetime, reason: str = "") -> None:
    today = day_of(now)
    structure = Calendar(actor.tso_id).entry(today).structure
    brp_binds_place = bool(structure and structure.groups_share_brp)
    with_a_past = {
        resource_id
        for some in batches([tenure.resource_id for tenure in tenures])
        for resource_id in Tenure.objects.confirmed()
        .filter(resource__in=some)
        .values_list("resource", flat=True)
    }
    alike: dict[tuple[date, int, int], list[Tenure]] = defaultdict(list)
    for tenure in tenures:
        # A late answer does not reach back into days that may be settled.
        tenure.first_day = max(tenure.first_day, today)
        tenure.state, tenure.reason = Tenure.State.CONFIRMED, reason
        tenure.brp_asked_at = tenure.brp_asked_at or now
        alike[tenure.first_day, tenure.bsp_id, tenure.brp_id].append(tenure)
    _check_still_here([same[0] for same in alike.values()], actor.tso_id)
    for tenure in tenures:
        if tenure.resource_id in with_a_past or tenure.giver_id:
            _take_effect(tenure, now, brp_binds_place=brp_binds_place)
    for some in (some for same in alike.values() for some in batches(same)):
        Tenure.objects.filter(pk__in=[tenure.pk for tenure in some]).update(
            first_day=some[0].first_day,
            state=Tenure.State.CONFIRMED,
            reason=reason,
            brp_asked_at=Coalesce("brp_asked_at", now),
        )
        _free_shared_points(some, actor, now)
    news.tell("tenure.confirmed", _("Confirmed: %(what)s"), tenures, actor, now, reason)
