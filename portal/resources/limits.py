"""The caps that staff set (RES-6, RES-8), and the exemptions that they grant (QUAL-8)."""

from collections.abc import Iterable
from datetime import date, datetime

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import Actor, Role
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY, check_not_past, check_period
from portal.core.formatting import date_label, megawatts
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.parties.agreements import active_parties
from portal.parties.models import Party
from portal.resources.access import by_staff
from portal.resources.models import Cap, Exemption, Prequalification, Resource, Tenure
from settlement.codes import Product, Reserve
from settlement.entry.terms import CapKind, ExemptionKind
from settlement.rulebook import Rulebook


def caps_on(caps: Iterable[Cap], day: date) -> dict[tuple[str, str], int]:
    """Return the watts by kind, and by zone or product. `caps` come the latest first."""
    found: dict[tuple[str, str], int | None] = {}
    for cap in caps:
        if cap.first_day <= day:
            found.setdefault((cap.kind, cap.zone or cap.product), cap.watts)
    return {key: watts for key, watts in found.items() if watts is not None}


def scopes(rulebook: Rulebook, kind: CapKind) -> list[str]:
    """Return the zones or the products that each have a cap of this kind."""
    if kind is CapKind.FLEXIBILITY:
        return list(rulebook.zones)
    fcr = [product for product in rulebook.products if product.reserve is Reserve.FCR]
    return [p for p in fcr if kind is CapKind.CENTRAL_B or p is not Product.FCR_N]


@by_staff
def set_cap(
    *,
    actor: Actor,
    kind: str,
    scope: str,
    cap_w: int | None,
    first_day: date,
    reason: str,
    now: datetime,
) -> Cap:
    rulebook = Calendar(actor.tso_id).nearest_rulebook(first_day)
    if kind not in rulebook.entry.caps:
        raise Refused("", _("These terms have no such cap."), field="kind")
    rule, allowed = rulebook.entry.caps[CapKind(kind)], scopes(rulebook, CapKind(kind))
    if scope not in allowed:
        message = _("This cap is set for: %(scopes)s.")
        raise Refused(rule, message % {"scopes": ", ".join(allowed)}, field="scope")
    check_not_past(first_day, day_of(now), rule=rule)
    cap = Cap.objects.create(
        tso_id=actor.tso_id,
        kind=kind,
        watts=cap_w,
        first_day=first_day,
        reason=reason,
        **{"zone" if scope in rulebook.zones else "product": scope},
    )
    summary = _("No cap from %(day)s on %(cap)s")
    if cap_w is not None:
        summary = _("A cap of %(mw)s MW from %(day)s on %(cap)s")
    summary %= {"cap": cap, "day": date_label(first_day), "mw": megawatts(cap_w or 0)}
    audit.announce(
        "cap.set",
        audit.with_reason(summary, reason),
        actor=actor,
        subject=cap,
        at=now,
        url=reverse("resources:caps"),
        to=active_parties(actor.tso_id, Role.BSP, first_day).values_list("pk", flat=True),
    )
    return cap


def check_flexibility_cap(approval: Prequalification) -> None:
    """Refuse an approval that would take its zone past the cap on any of its days."""
    period = approval.first_day, approval.last_day
    caps = list(Cap.objects.filter(tso=approval.tso_id, kind=CapKind.FLEXIBILITY))
    others = Prequalification.objects.granted().during(*period).exclude(resource=approval.resource)
    flexible = others.filter(
        tso=approval.tso_id, product=approval.product, resource__kind=approval.resource.kind
    )
    approvals = [approval, *flexible]
    tenures = list(
        Tenure.objects.live()
        .during(*period)
        .filter(resource__in=[a.resource_id for a in approvals])
    )
    # While a change waits, the confirmed tenure holds.
    tenures.sort(key=lambda tenure: tenure.state == Tenure.State.CONFIRMED)
    beginnings = {dated.first_day for dated in (*caps, *approvals, *tenures)}
    for day in sorted(filter(approval.holds_on, beginnings)):
        zones = {t.resource_id: t.zone for t in tenures if t.holds_on(day)}
        zone = zones.get(approval.resource_id, "")
        if (cap_w := caps_on(caps, day).get((CapKind.FLEXIBILITY, zone))) is None:
            continue
        in_zone = (a for a in approvals[1:] if a.holds_on(day) and zones.get(a.resource_id) == zone)
        room_w = max(0, cap_w - sum(other.max_w or 0 for other in in_zone))
        if (approval.max_w or 0) > room_w:
            message = _("On %(day)s the cap of %(cap)s MW in %(zone)s leaves %(room)s MW.")
            names = {"day": date_label(day), "cap": megawatts(cap_w), "room": megawatts(room_w)}
            raise Refused("RES-6", message % {"zone": zone, **names}, field="max_mw")


def exempt_resources(party_id: int, kind: ExemptionKind, day: date) -> set[int | None]:
    """Return their ids. None among them stands for all of the BSP's resources."""
    exemptions = Exemption.objects.on(day).filter(party=party_id, kind=kind)
    return set(exemptions.values_list("resource", flat=True))


def _announce(
    action: str, text: str, exemption: Exemption, reason: str, actor: Actor, now: datetime
) -> None:
    audit.announce(
        action,
        audit.with_reason(text % {"what": exemption, "period": exemption.period}, reason),
        actor=actor,
        subject=exemption,
        at=now,
        party_id=exemption.party_id,
        url=reverse("resources:exemptions"),
        to=[exemption.party_id],
    )


@by_staff
def grant_exemption(
    *,
    actor: Actor,
    party_id: int,
    resource_id: int | None = None,
    kind: str,
    first_day: date,
    last_day: date | None,
    reason: str,
    now: datetime,
) -> Exemption:
    party = Party.objects.visible_to(actor).get(pk=party_id, is_bsp=True)
    if kind not in Calendar(actor.tso_id).entry(first_day).exemptions:
        raise Refused("QUAL-8", _("These terms allow no such exemption."), field="kind")
    if resource_id and not Resource.objects.filter(pk=resource_id, party=party).exists():
        raise Refused("QUAL-8", _("Choose one of this BSP's resources."), field="resource_id")
    if last_day is None:
        raise Refused("QUAL-8", _("An exemption is temporary. Give its end."), field="last_day")
    if not reason:
        raise Refused("QUAL-8", _("Give the reason."), field="reason")
    check_not_past(first_day, day_of(now), rule="QUAL-8")
    check_period(first_day, last_day, rule="QUAL-8")
    exemption = Exemption.objects.create(
        tso_id=actor.tso_id,
        party=party,
        resource_id=resource_id,
        kind=kind,
        first_day=first_day,
        last_day=last_day,
        reason=reason,
    )
    _announce("exemption.granted", _("Exempt, %(period)s: %(what)s"), exemption, reason, actor, now)
    return exemption


@by_staff
def end_exemption(
    *, actor: Actor, exemption_id: int, first_day: date, reason: str, now: datetime
) -> Exemption:
    exemption = Exemption.objects.visible_to(actor).get(pk=exemption_id)
    check_not_past(first_day, day_of(now), rule="QUAL-8")
    if not exemption.lasts_to(first_day):
        raise Refused("QUAL-8", _("It has ended before that day."), field="first_day")
    exemption.last_day = first_day - ONE_DAY
    exemption.save()
    text = _("Shortened an exemption to %(period)s: %(what)s")
    _announce("exemption.ended", text, exemption, reason, actor, now)
    return exemption
