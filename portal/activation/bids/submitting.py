"""The one operation behind the grid, files, the API and messages."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from uuid import uuid4

from portal.activation.models.bids import EnergyBid, EnergySubmission
from portal.core.access import Actor
from portal.core.refusals import Refused
from portal.obligations.locks import trade
from portal.resources.models import Group
from settlement.activation.offers import EnergyFault, EnergyOffer


class EnergyBidsRefused(Refused):
    """Nothing is stored. Each fault holds the offer that it is about."""

    def __init__(self, faults: Sequence[EnergyFault]) -> None:
        super().__init__(faults[0].rule, faults[0].message)
        self.faults = list(faults)


@trade
def submit_energy_bids(
    *, actor: Actor, offers: Sequence[EnergyOffer], now: datetime, seen_version: int | None = None
) -> EnergySubmission:
    """Add, replace and withdraw bids by their reference, all or nothing. Those left out stay.

    `seen_version` is the id of the BSP's latest submission that the sender has seen, or 0.
    """
    offers = [o if o.reference else replace(o, reference=str(uuid4())) for o in offers]
    own = {"tso_id": actor.tso_id, "party_id": actor.party_id}
    ended = EnergyBid.objects.filter(**own, reference__in=[o.reference for o in offers]).standing()
    submission = EnergySubmission.objects.create(
        arrived_at=now,
        sent_by=actor.signature,
        via=actor.via,
        added_count=sum(bool(offer.w) for offer in offers),
        withdrawn_count=ended.count(),
        **own,
    )
    ended.update(ended_by=submission)
    groups = dict(Group.objects.filter(party=actor.party_id).values_list("name", "pk"))
    EnergyBid.objects.bulk_create(
        EnergyBid.of(offer, submission=submission, group_id=groups.get(offer.group), **own)
        for offer in offers
        if offer.w
    )
    return submission
