"""Who may take an obligation over, where and until when."""

from collections.abc import Collection, Iterable
from datetime import date, datetime

from django.utils.translation import gettext as _

from portal.core.formatting import deadline_label
from portal.core.refusals import Refused
from portal.obligations.acting import Acting
from portal.obligations.cover import require_room
from portal.obligations.position import Position
from portal.obligations.stretches import stretches
from portal.obligations.terms import require_market, step_w
from portal.obligations.transfers.records import Route
from portal.obligations.words import hour_label
from portal.parties.models import Party
from portal.resources.models import Prequalification, Tenure
from settlement.bidding.sizes import off_step
from settlement.codes import Product
from settlement.obligations.portions import Portion
from settlement.obligations.terms import transfer_closes
from settlement.periods import delivery_day


def qualified(tso_id: int, product: Product, days: Collection[date]) -> list[tuple[Party, str]]:
    """Return the BSPs with their zones that have the product approved on the first and last day."""
    found: list[set[tuple[int, str]]] = []
    for day in {min(days), max(days)}:
        approved = Prequalification.objects.granted().on(day).filter(tso=tso_id, product=product)
        held = Tenure.objects.held_on(day).filter(resource__in=approved.values("resource"))
        found.append(set(held.values_list("bsp", "zone").order_by().distinct()))
    places = set.intersection(*found)
    parties = Party.objects.filter(is_bsp=True, pk__in={pk for pk, _zone in places})
    return [(p, zone) for p in parties for pk, zone in sorted(places) if pk == p.pk]


def too_late(rule: str, what: str, hour: int, deadline: datetime) -> Refused:
    text = _("%(what)s of %(hour)s closed %(deadline)s. Give later hours.")
    about = {"what": what, "hour": hour_label(hour), "deadline": deadline_label(deadline)}
    return Refused(rule, text % about, field="start")


def require_open(acting: Acting, hours: Iterable[int], rule: str = "") -> None:
    for hour in hours:
        if acting.is_late(deadline := acting.terms.deadline(transfer_closes, hour)):
            what = _("Moves") if rule else _("Transfers")
            raise too_late(rule or acting.terms.of(hour).transfer_rule, what, hour, deadline)


def require_route(acting: Acting, route: Route, hour: int) -> str:
    """Return the key of the country's rule."""
    terms = acting.terms.of(hour)
    if not terms.transfer_rule:
        raise Refused("", _("These terms have no transfers. Report the shortfall instead."))
    require_market(acting.terms.rulebook(hour), route.product, route.to_zone, "to_zone")
    if route.zone != route.to_zone and route.product.reserve not in terms.crossing_zones:
        text = _("%(product)s has to stay in %(zone)s.")
        text %= {"product": route.product.label, "zone": route.zone}
        rule = "OBL-5" if route.giver == route.receiver else terms.transfer_rule
        raise Refused(rule, text, field="to_zone")
    return terms.transfer_rule


def require_qualified(route: Route, hours: Iterable[int], rule: str) -> None:
    for room in stretches(route.receiver, sorted({delivery_day(hour) for hour in hours})):
        is_barred = room.bar_on([route.product])
        if is_barred or (route.product, route.to_zone) not in room.offerable.markets:
            text = _("%(party)s is not qualified for %(product)s in %(zone)s then.")
            about = {"party": route.receiver, "product": route.product.label, "zone": route.to_zone}
            raise Refused(rule, text % about, field="receiver_id")


def require_givable(acting: Acting, position: Position, portion: Portion) -> None:
    """A rest that is off the market's step can be given as a whole."""
    position.require_free(portion)
    for hour, watts in portion.hourly_w.items():
        problem = off_step(watts, step_w(acting.terms.rulebook(hour), portion.product))
        if problem and watts != position.free_w(portion.slot(hour)):
            raise Refused("BID-2", problem, field="mw")


def _only_no(acting: Acting, party: Party, refusal: Refused, text: str) -> Refused:
    """Of the other side's position, a BSP learns no more than yes or no."""
    if acting.actor.is_staff or acting.actor.party_id == party.pk:
        return refusal
    return Refused("OBL-1", text % {"party": party})


def require_giver_has(acting: Acting, route: Route, position: Position, portion: Portion) -> None:
    """For the receiver's answer. The step was checked when the giver stated its figure."""
    try:
        position.require_free(portion)
    except Refused as refusal:
        text = _("%(party)s cannot give this now. Call them.")
        raise _only_no(acting, route.giver, refusal, text) from None


def require_receiver_can(acting: Acting, route: Route, portion: Portion) -> None:
    try:
        require_room(route.receiver, portion, route.to_zone)
    except Refused as refusal:
        text = _("%(party)s cannot take this over now. Call them.")
        raise _only_no(acting, route.receiver, refusal, text) from None
