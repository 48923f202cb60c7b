"""The one operation behind the grid, files, the API and messages."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any, NamedTuple, cast
from uuid import uuid4

from django.conf import settings
from django.db.models import QuerySet
from django.utils.translation import gettext as _

from portal.activation.bids.rules import rules_of
from portal.activation.models.bids import EnergyBid, EnergySubmission
from portal.core import audit
from portal.core.access import Actor
from portal.core.formatting import moment_label
from portal.core.queries import batches
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.obligations.locks import TRADERS, trade
from portal.parties.models import Party
from settlement.activation.backing import Pool
from settlement.activation.offers import EnergyFault, EnergyOffer
from settlement.activation.reviewing import Review, Reviewer, day_of_offer
from settlement.activation.sheet import column_of
from settlement.faults import MAX_LISTED
from settlement.periods import DAY_S, HOUR_S, delivery_day, to_instant, to_utc

_MOST_DAYS = 31
_LINK_REACH_S = 2 * HOUR_S


def fault_details(faults: Sequence[EnergyFault]) -> list[dict[str, str]]:
    """As the API lists them. A row of many periods is named once for each column."""
    first: dict[str, EnergyFault] = {}
    for fault in faults:
        first.setdefault(f"{fault.offer.place or 'bids'}.{column_of(fault.attribute)}", fault)
    listed = list(first.items())[:MAX_LISTED]
    return [{"field": at, "detail": fault.message, "rule": fault.rule} for at, fault in listed]


class EnergyBidsRefused(Refused):
    """Nothing is stored. Each fault holds the offer that it is about, with its `place`."""

    def __init__(self, faults: Sequence[EnergyFault]) -> None:
        super().__init__(faults[0].rule, faults[0].message)
        self.faults, self.details = list(faults), fault_details(faults)


class _Reviewed(NamedTuple):
    review: Review
    reviewer: Reviewer
    standing_ids: dict[str, int]


def version_of(party_id: int | None) -> int:
    """Return the id of the BSP's latest submission, or 0."""
    own = EnergySubmission.objects.filter(party=party_id or 0)
    return own.values_list("pk", flat=True).first() or 0


def _named(bids: QuerySet[EnergyBid], offers: Sequence[EnergyOffer]) -> list[EnergyBid]:
    references = [offer.reference for offer in offers if "\0" not in offer.reference]
    return [bid for some in batches(references) for bid in bids.filter(reference__in=some)]


def _review(
    actor: Actor, offers: Sequence[EnergyOffer], now: datetime, as_message: bool
) -> _Reviewed:
    if len(offers) > settings.KVART_BIDS:
        message = _("A submission may hold %(most)d bids. These are %(count)d.")
        raise Refused("", message % {"most": settings.KVART_BIDS, "count": len(offers)})
    offers = [replace(o, reference=str(uuid4())) if o.w and not o.reference else o for o in offers]
    party, instant = Party.objects.visible_to(actor).get(), to_instant(now)
    # A day after its period, a bid's reference is free for another.
    recent = EnergyBid.objects.filter(party=party, start__gt=to_utc(instant - DAY_S)).order_by()
    bids = _named(recent.standing(), offers)
    dated = [offer for offer in offers if offer.w and day_of_offer(offer)]
    starts = {offer.start for offer in dated} | {to_instant(bid.start) for bid in bids}
    if len(days := {delivery_day(start) for start in starts}) > _MOST_DAYS:
        raise Refused("", _("A submission may reach %d delivery days. Split it.") % _MOST_DAYS)
    if starts:
        named = {bid.pk for bid in bids}
        around = recent.standing().between(min(starts) - _LINK_REACH_S, max(starts) + _LINK_REACH_S)
        others = [pk for pk in around.values_list("pk", flat=True) if pk not in named]
        bids += (bid for some in batches(others) for bid in recent.filter(pk__in=some))
    standing = {bid.reference: bid.offer for bid in bids}
    unknown = [offer for offer in offers if not offer.w and offer.reference not in standing]
    calendar = Calendar(actor.tso_id)
    reviewer = Reviewer(
        rules={day: rules for day in days if (rules := rules_of(calendar, party, day))},
        standing=standing,
        withdrawn={bid.reference for bid in _named(recent.only("reference"), unknown)},
        now=instant,
        as_message=as_message,
    )
    return _Reviewed(reviewer.review(offers), reviewer, {bid.reference: bid.pk for bid in bids})


def check_energy_bids(*, actor: Actor, offers: Sequence[EnergyOffer], now: datetime) -> Review:
    """Say what `submit_energy_bids` would do, and store nothing."""
    TRADERS.require(actor)
    return _review(actor, offers, now, as_message=False).review


@trade
def submit_energy_bids(
    *,
    actor: Actor,
    offers: Sequence[EnergyOffer],
    now: datetime,
    seen_version: int | None = None,
    as_message: bool = False,
) -> EnergySubmission:
    """Add, replace and withdraw bids by their reference, all or nothing. Those left out stay.

    `seen_version` is the id of the BSP's latest submission that the sender has seen, or 0.
    `as_message` adds the custom of market messages: an update keeps a bid's resource and makes no
    simple bid part of a group, a group is cancelled whole, and no closed period is sent again.
    """
    if seen_version is not None:
        _require_version(actor, seen_version)
    review, reviewer, standing_ids = _review(actor, offers, now, as_message)
    if review.faults:
        raise EnergyBidsRefused(review.faults)
    submission = write_receipt(
        actor,
        now,
        [standing_ids[offer.reference] for offer in review.ended],
        added_count=len(review.added),
        kept_count=review.kept_count,
        replaced_count=review.replaced_count,
    )
    own = {"tso_id": actor.tso_id, "party_id": actor.party_id, "submission_id": submission.pk}
    EnergyBid.objects.bulk_create(
        (
            EnergyBid.of(offer, group_id=pool.group_id, **own)
            for offer in review.added
            if isinstance(pool := reviewer.rules[delivery_day(offer.start)].pool(offer), Pool)
        ),
        batch_size=500,
    )
    summary = _("Energy bids: %(counts)s") % {"counts": submission.counts_label}
    audit.record("energy_bids.submitted", summary, actor=actor, subject=submission, at=now)
    return submission


def write_receipt(
    actor: Actor, now: datetime, ended_ids: Sequence[int], **facts: Any
) -> EnergySubmission:
    """Store a submission, and end these bids with it. Nothing is checked."""
    submission = EnergySubmission.objects.create(
        tso_id=actor.tso_id,
        party_id=cast(int, actor.party_id),
        arrived_at=now,
        sent_by=actor.signature[:254],
        via=actor.via,
        withdrawn_count=len(ended_ids),
        **facts,
    )
    for some in batches(ended_ids):
        EnergyBid.objects.filter(pk__in=some).update(ended_by=submission)
    return submission


def _require_version(actor: Actor, seen_version: int) -> None:
    latest = EnergySubmission.objects.visible_to(actor).first()
    if seen_version == (latest.pk if latest else 0):
        return
    if latest is None:
        raise Conflict(_("You have sent no energy bids yet, so the version is 0."))
    message = _(
        "%(who)s changed your energy bids at %(time)s (%(counts)s), which you have not seen. "
        "The version is now %(version)d. Nothing was submitted."
    )
    about = {"who": latest.sent_by, "time": moment_label(latest.arrived_at)}
    raise Conflict(message % (about | {"version": latest.pk, "counts": latest.counts_label}))
