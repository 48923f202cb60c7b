"""Changes of a resource's BSP, BRP or zone: asked for, confirmed, and in force from a day."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from uuid import uuid4

from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.core import audit
from portal.core.access import PARTIES, STAFF_AND_PARTIES, Actor, Right, Role
from portal.core.clock import day_of
from portal.core.formatting import date_label
from portal.core.notifications import notify
from portal.core.queries import batches
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.markets.operating import operation
from portal.parties.agreements import active_parties
from portal.parties.models import Party
from portal.resources import layouts
from portal.resources.access import by_either, by_staff, by_the_bsp, held
from portal.resources.models import Placement, Prequalification, Resource, Tenure
from portal.resources.models.approvals import OPEN
from portal.resources.points import linked
from settlement.reading.labels import likeness
from settlement.rulebook import Rulebook

State = Tenure.State
_by_the_brp = operation(frozenset({Role.BRP}), Right.RESOURCES)


def check_zone(zone: str, rulebook: Rulebook) -> None:
    if zone not in rulebook.zones:
        message = _("Choose one of this TSO's zones: %(zones)s.")
        raise Refused("RES-1", message % {"zones": ", ".join(rulebook.zones)}, field="zone")


def named_party(tso_id: int, role: Role, party_id: int, day: date) -> Party:
    if party := active_parties(tso_id, role, day).filter(pk=party_id).first():
        return party
    message = _("Choose a company that is a %(role)s here on that day.")
    raise Refused("RES-1", message % {"role": role.upper()}, field=f"{role}_id")


def first_tenure(resource: Resource, brp: Party, zone: str, now: datetime) -> Tenure:
    """A BSP that is its own BRP has nobody to ask."""
    return Tenure(
        tso_id=resource.tso_id,
        resource=resource,
        bsp=resource.party,
        brp=brp,
        zone=zone,
        first_day=resource.held_since,
        state=State.CONFIRMED if brp == resource.party else State.ASKED,
        created_at=now,
        brp_asked_at=now,
    )


def _concerned(tenure: Tenure) -> set[int]:
    ids = (tenure.bsp_id, tenure.giver_id, tenure.brp_id if tenure.brp_asked_at else None)
    return {party_id for party_id in ids if party_id}


def described(tenure: Tenure, reader_id: int | None) -> str:
    """The BSP that hands a resource over does not learn whom its rival has as BRP."""
    text = _("%(name)s in %(zone)s, with the BSP %(bsp)s and the BRP %(brp)s, %(period)s")
    if reader_id not in (None, tenure.bsp_id, tenure.brp_id):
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
    entries = []
    for tenure in tenures:
        for party_id in sorted(_concerned(tenure)):
            summary = audit.with_reason(text % {"what": described(tenure, party_id)}, reason)
            by_party[party_id].append(tenure)
            entries.append((summary, tenure.resource, party_id))
    written = audit.record_each(action, entries, actor=actor, at=now)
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


def tell_brps_of_points(added: Mapping[Resource, int], actor: Actor, now: datetime) -> None:
    """A BRP has confirmed a resource, and so has to know when it grows."""
    counts: dict[int, int] = defaultdict(int)
    for some in batches(list(added)):
        confirmed = Tenure.objects.confirmed().during(day_of(now)).filter(resource__in=some)
        for tenure in confirmed.select_related("resource"):
            counts[tenure.brp_id] += added[tenure.resource] * (tenure.brp_id != tenure.bsp_id)
    for brp_id, count in counts.items():
        if count:
            text = ngettext(
                "%(who)s added %(count)d metering point to resources in your balance",
                "%(who)s added %(count)d metering points to resources in your balance",
                count,
            )
            text %= {"who": actor.organisation, "count": count}
            key = f"points.added:{brp_id}:{uuid4()}"
            url = reverse("resources:metering_points")
            notify(key, text, tso_id=actor.tso_id, party_id=brp_id, url=url, at=now)


def _propose(
    resource: Resource,
    first_day: date,
    actor: Actor,
    now: datetime,
    *,
    bsp: Party,
    brp: Party | None = None,
    zone: str = "",
) -> Tenure:
    """Resources behind one metering point change together, or it would have two BRPs."""
    created = []
    for each in linked([resource], first_day):
        held(actor, each.pk, now, first_day)
        if each.tenures.pending().exists():
            message = _("A change of %(name)s is already waiting. Withdraw it first.")
            raise Conflict(message % {"name": each.name})
        latest = each.tenures.confirmed().during(first_day).first() or each.tenures.earliest("pk")
        is_handover = bsp != each.party
        created.append(
            each.tenures.create(
                tso_id=each.tso_id,
                bsp=bsp,
                brp=brp or latest.brp,
                zone=zone or latest.zone,
                giver=each.party if is_handover else None,
                first_day=first_day,
                state=State.OFFERED if is_handover else State.ASKED,
                created_at=now,
                brp_asked_at=None if is_handover else now,
            )
        )
    if created[0].giver is None and brp == bsp:
        _confirm(created, actor, now)
    else:
        tell("tenure.asked", _("Asked for a change: %(what)s"), created, actor, now)
    return created[0]


@by_either
def change_brp(
    *, actor: Actor, resource_id: int, brp_id: int, zone: str = "", first_day: date, now: datetime
) -> Tenure:
    resource = held(actor, resource_id, now, first_day)
    brp = named_party(actor.tso_id, Role.BRP, brp_id, first_day)
    present = resource.tenures.confirmed().during(first_day)
    if zone and present.exclude(zone=zone).exists() and not actor.is_staff:
        raise Refused("RES-1", _("The TSO changes a resource's zone. Ask it to."), field="zone")
    if zone:
        check_zone(zone, Calendar(actor.tso_id).nearest_rulebook(first_day))
    if present and all(t.brp == brp and zone in ("", t.zone) for t in present):
        raise Refused("RES-1", _("That is its BRP already."), field="brp_id")
    return _propose(resource, first_day, actor, now, bsp=resource.party, brp=brp, zone=zone)


@by_either
def hand_over(
    *, actor: Actor, resource_id: int, bsp_id: int, first_day: date, now: datetime
) -> Tenure:
    resource = held(actor, resource_id, now, first_day)
    bsp = named_party(actor.tso_id, Role.BSP, bsp_id, first_day)
    if bsp == resource.party:
        raise Refused("RES-1", _("That is its BSP already."), field="bsp_id")
    return _propose(resource, first_day, actor, now, bsp=bsp)


def _together(actor: Actor, tenure_id: int, *states: str) -> list[Tenure]:
    """Return the change, first, and those that are bound to it by shared metering points."""
    tenure = Tenure.objects.visible_to(actor).get(pk=tenure_id)
    if tenure.state not in states:
        message = _("The change is not waiting for this. Its state is: %(state)s.")
        raise Conflict(message % {"state": tenure.get_state_display()})
    resources = linked([tenure.resource], tenure.first_day)
    alike = Tenure.objects.filter(state=tenure.state, bsp=tenure.bsp, resource__in=resources)
    return [tenure, *alike.exclude(pk=tenure.pk).select_related("resource", "bsp", "brp")]


def _require(actor: Actor, *party_ids: int | None) -> None:
    if not actor.is_staff and actor.party_id not in party_ids:
        raise Refused("RES-1", _("It is for another company to answer this."))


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
        theirs = Resource.objects.in_service().filter(party=tenure.bsp_id)
        if likeness(resource.name) in map(likeness, theirs.values_list("name", flat=True)):
            message = _("%(bsp)s has another resource named %(name)s. Rename one of them first.")
            raise Refused("", message % {"bsp": tenure.bsp, "name": resource.name})
        resource.party_id, resource.held_since = tenure.bsp_id, day
        resource.save()
        waiting = resource.prequalifications.filter(state__in=OPEN)
        waiting.update(state=Prequalification.State.WITHDRAWN)


def _confirm(tenures: Sequence[Tenure], actor: Actor, now: datetime, reason: str = "") -> None:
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
    for tenure in tenures:
        # A late answer does not reach back into days that may be settled.
        tenure.first_day = max(tenure.first_day, today)
        tenure.state, tenure.reason = State.CONFIRMED, reason
        tenure.brp_asked_at = tenure.brp_asked_at or now
        if tenure.resource_id in with_a_past or tenure.giver_id:
            _take_effect(tenure, now, brp_binds_place=brp_binds_place)
    fields = ["first_day", "state", "reason", "brp", "brp_asked_at"]
    Tenure.objects.bulk_update(tenures, fields, batch_size=200)
    tell("tenure.confirmed", _("Confirmed: %(what)s"), tenures, actor, now, reason)


@by_the_bsp
def accept_handover(*, actor: Actor, tenure_id: int, brp_id: int, now: datetime) -> Tenure:
    tenures = _together(actor, tenure_id, State.OFFERED)
    _require(actor, tenures[0].bsp_id)
    brp = named_party(actor.tso_id, Role.BRP, brp_id, max(tenures[0].first_day, day_of(now)))
    for tenure in tenures:
        tenure.brp, tenure.state, tenure.brp_asked_at = brp, State.ASKED, now
        tenure.save()
    if brp.pk == actor.party_id:
        _confirm(tenures, actor, now)
    else:
        tell("tenure.accepted", _("The new BSP accepted: %(what)s"), tenures, actor, now)
    return tenures[0]


@_by_the_brp
def confirm_tenure(*, actor: Actor, tenure_id: int, now: datetime) -> Tenure:
    tenures = _together(actor, tenure_id, State.ASKED)
    _require(actor, tenures[0].brp_id)
    _confirm([tenure for tenure in tenures if tenure.brp_id == actor.party_id], actor, now)
    return tenures[0]


@operation(STAFF_AND_PARTIES, Right.RESOURCES)
def confirm_all_tenures(
    *,
    actor: Actor,
    bsp_id: int,
    brp_id: int | None = None,
    up_to_id: int,
    reason: str = "",
    now: datetime,
) -> list[Tenure]:
    """Confirm what a BSP has asked of a BRP, up to the last change that the actor has seen."""
    if actor.is_staff and not reason:
        raise Refused("RES-1", _("Say why you confirm in the BRP's place."), field="reason")
    waiting = Tenure.objects.visible_to(actor).filter(
        state=State.ASKED, bsp=bsp_id, brp=actor.party_id or brp_id, pk__lte=up_to_id
    )
    if not (tenures := list(waiting.select_related("resource", "bsp", "brp"))):
        raise Conflict(_("Nothing of that BSP is waiting for that BRP."))
    _confirm(tenures, actor, now, reason)
    return tenures


@by_staff
def enforce_tenure(*, actor: Actor, tenure_id: int, reason: str, now: datetime) -> Tenure:
    """Confirm in the place of a BRP or BSP that does not answer."""
    tenures = _together(actor, tenure_id, State.OFFERED, State.ASKED)
    _confirm(tenures, actor, now, reason)
    return tenures[0]


def _close(
    tenures: list[Tenure], state: str, text: str, actor: Actor, now: datetime, reason: str
) -> Tenure:
    for tenure in tenures:
        tenure.state, tenure.reason = state, reason
        tenure.save()
    tell(f"tenure.{state}", text, tenures, actor, now, reason)
    return tenures[0]


@operation(STAFF_AND_PARTIES, Right.RESOURCES)
def decline_tenure(*, actor: Actor, tenure_id: int, reason: str, now: datetime) -> Tenure:
    tenures = _together(actor, tenure_id, State.OFFERED, State.ASKED)
    first = tenures[0]
    _require(actor, first.bsp_id if first.state == State.OFFERED else first.brp_id)
    return _close(tenures, State.DECLINED, _("Declined: %(what)s"), actor, now, reason)


@operation(PARTIES, Right.RESOURCES)
def withdraw_tenure(*, actor: Actor, tenure_id: int, now: datetime) -> Tenure:
    tenures = _together(actor, tenure_id, State.OFFERED, State.ASKED)
    _require(actor, tenures[0].bsp_id, tenures[0].giver_id)
    return _close(tenures, State.WITHDRAWN, _("Withdrew: %(what)s"), actor, now, "")
