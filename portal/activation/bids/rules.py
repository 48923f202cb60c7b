"""Reads what BSPs' energy bids are judged by."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date

from django.utils.translation import gettext as _

from portal.auctions.models import ExchangeRate
from portal.core.access import Role
from portal.core.formatting import date_label
from portal.markets.calendar import Calendar
from portal.markets.prices import current_prices
from portal.markets.queries import quarter_values
from portal.parties.models import Party
from portal.parties.standing import standing_of
from portal.resources.models import Outage, Resource
from portal.resources.offerable import approvals_on, groups_on
from settlement.activation.backing import Pool, Unit
from settlement.activation.checking import ENERGY_PRODUCTS, EnergyRules
from settlement.bidding.sizes import Flaw
from settlement.codes import Product, Reserve
from settlement.periods import day_end, day_periods, day_start, to_instant
from settlement.rulebook import Rulebook


def rules_of(calendar: Calendar, party: Party, day: date) -> EnergyRules | None:
    """None on a day without a rulebook."""
    return rules_by_party(calendar, [party], day).get(party.pk)


def rules_by_party(
    calendar: Calendar, parties: Collection[Party], day: date
) -> dict[int, EnergyRules]:
    if (book := calendar.rulebook(day)) is None:
        return {}
    pools = _pools(calendar, book, [party.pk for party in parties], day)
    figures, rate = calendar.figures(day), euro_rate(calendar, day)
    day_ahead_cents = {
        (key.zone, start): cents
        for stored in [current_prices(calendar, [day], file="day_ahead")]
        for key, _day in stored
        for start, cents in zip(day_periods(day), quarter_values(stored, key, day), strict=True)
        if cents is not None
    }
    return {
        party.pk: EnergyRules(
            book=book,
            day=day,
            figures=figures,
            pools=pools[party.pk],
            day_ahead_cents=day_ahead_cents,
            per_euro_millionths=rate,
            barred=_barred(calendar, party, day),
        )
        for party in parties
    }


def euro_rate(calendar: Calendar, day: date) -> int | None:
    """Return the millionths of the rulebook's currency that a euro costs, where bids need that."""
    if not (book := calendar.nearest_rulebook(day)).activation.takes_euro_bids:
        return None
    rates = ExchangeRate.objects.filter(tso=calendar.tso_id, day=day, currency=book.currency)
    return rates.values_list("per_euro_millionths", flat=True).first()


def _barred(calendar: Calendar, party: Party, day: date) -> dict[Reserve, Flaw]:
    standing, found = standing_of(party, Role.BSP, day, calendar), {}
    for product in ENERGY_PRODUCTS:
        if steps := standing.barring([product]):
            text = _("%(party)s may not bid for %(day)s. %(step)s: %(why)s") % {
                "party": party,
                "day": date_label(day),
                "step": steps[0].title,
                "why": steps[0].detail,
            }
            found[product.reserve] = Flaw("product", text, steps[0].rule)
    return found


def _pools(
    calendar: Calendar, book: Rulebook, party_ids: list[int], day: date
) -> dict[int, list[Pool]]:
    structure, groups = book.entry.structure, groups_on(party_ids, day)
    outages = defaultdict(list)
    reported = Outage.objects.between(day_start(day), day_end(day)).filter(party__in=party_ids)
    for party_id, resource_id, start, end in reported.values_list(
        "party", "resource", "start", "end"
    ):
        outages[party_id, resource_id].append((to_instant(start), to_instant(end)))

    units: dict[tuple[int, Product, str, int | None, str], list[Unit]] = defaultdict(list)
    approved = set()
    for party_id, zone, approval in approvals_on(calendar, party_ids, day, groups):
        if approval.product not in ENERGY_PRODUCTS:
            continue
        layer = (structure and structure.layer_of(approval.product.reserve)) or ""
        approved.add(place := (party_id, approval.resource_id, layer))
        if not approval.barred and (group := groups.get(place) if structure else (None, "")):
            unit = Unit(approval.min_w, approval.max_w, tuple(outages.get(place[:2], ())))
            group_id, name = group
            units[party_id, approval.product, zone, group_id, name].append(unit)

    unqualified: dict[int | None, list[str]] = defaultdict(list)
    if book.activation.voids_unqualified_objects:
        lacking = {
            place[1]: group_id
            for place, (group_id, _name) in groups.items()
            if place[2] == Reserve.MFRR and place not in approved
        }
        for pk, name in Resource.objects.filter(pk__in=lacking).values_list("pk", "name"):
            unqualified[lacking[pk]].append(name)

    pools = defaultdict(list)
    for (party_id, product, zone, group_id, name), own in units.items():
        pools[party_id].append(
            Pool(
                product=product,
                zone=zone,
                group=name,
                group_id=group_id,
                units=tuple(own),
                unqualified=tuple(unqualified[group_id]),
            )
        )
    return pools
