"""In whose balance an activation lies, and on which side of it."""

from collections import Counter, defaultdict
from collections.abc import Collection
from datetime import date

from django.utils.translation import gettext as _

from portal.activation.models.bids import EnergyBid
from portal.core.refusals import Refused
from portal.resources.models import Placement, Prequalification, Tenure
from settlement.codes import Side
from settlement.entry.members import Technology

_Source = tuple[int, str, str, int | None]
"""A BSP, zone, product and group. Without a group it stands for the whole zone."""


class Balances:
    """Reads the resources of some BSPs once, as they are on one day."""

    def __init__(self, party_ids: Collection[int], day: date) -> None:
        held = Tenure.objects.held_on(day).filter(bsp__in=party_ids)
        columns = held.values_list("resource", "bsp", "zone", "brp", "resource__technology")
        tenures = {row[0]: row[1:] for row in columns}
        own = {"resource__in": held.values("resource")}
        placed = Placement.objects.on(day).filter(**own).values_list("resource", "group")
        groups = defaultdict(list)
        for resource, group_id in placed:
            groups[resource].append(group_id)
        self._volumes_w: dict[_Source, Counter[tuple[int, Side]]] = defaultdict(Counter)
        approvals = Prequalification.objects.granted().on(day).filter(**own)
        for resource, product, max_w in approvals.values_list("resource", "product", "max_w"):
            bsp, zone, brp, technology = tenures[resource]
            for group in (None, *groups[resource]):
                self._volumes_w[bsp, zone, product, group][brp, _side(technology)] += max_w or 0

    def of(self, bid: EnergyBid) -> tuple[int, Side]:
        """Return the BRP with most prequalified volume behind the bid, and its larger side."""
        market = bid.party_id, bid.zone, bid.product
        volumes_w = self._volumes_w[*market, bid.group_id] or self._volumes_w[*market, None]
        if not volumes_w:
            return _last_known(bid)

        def size(key: tuple[int, Side]) -> tuple[int, int, int, Side]:
            brp, side = key
            return sum(volumes_w[brp, either] for either in Side), -brp, volumes_w[key], side

        return max(volumes_w, key=size)


def _side(technology: str) -> Side:
    return Side.CONSUMPTION if technology == Technology.CONSUMPTION else Side.PRODUCTION


def _last_known(bid: EnergyBid) -> tuple[int, Side]:
    """An activation that took place is settled even if the approval behind it had ended."""
    tenures = Tenure.objects.confirmed().filter(bsp=bid.party_id, zone=bid.zone)
    found = tenures.order_by("first_day", "pk").values_list("brp", "resource__technology").last()
    if found is None:
        text = _("%(party)s has no resource in %(zone)s, so no BRP can take the activation.")
        raise Refused("RES-1", text % {"party": bid.party, "zone": bid.zone})
    return found[0], _side(found[1])
