"""What the companies without a login do about their obligations, so that a visitor gets answers."""

from contextlib import suppress
from datetime import datetime, time

from portal.core.clock import day_of, next_time_of_day
from portal.core.dated import ONE_DAY
from portal.core.refusals import Refused
from portal.obligations.buybacks import replacing
from portal.obligations.models import Award, ReplacementOffer, Transfer, TransferHour
from portal.obligations.plans.reading import DayPlans
from portal.obligations.plans.sending import follow_obligations
from portal.obligations.terms import Terms
from portal.obligations.transfers import agreeing
from portal.parties.models import Party
from portal.sandbox.bidders import simulated
from portal.sandbox.cast import RIVAL_NAMES

_PLANNING_TIME = time(22)
"""After the day's last auction, and before the next day's first hour binds."""


def _answer_transfers(now: datetime) -> None:
    """They take what they have room for. A figure of their own they stand by."""
    asked = TransferHour.objects.waiting().filter(receiver_w=None).values("transfer")
    for transfer in Transfer.objects.filter(pk__in=asked, receiver__name__in=RIVAL_NAMES):
        actor = simulated(transfer.receiver)
        try:
            agreeing.confirm_transfer(actor=actor, transfer_id=transfer.pk, now=now)
        except Refused:
            with suppress(Refused):
                agreeing.decline_transfer(actor=actor, transfer_id=transfer.pk, now=now)


def _answer_offers(now: datetime) -> None:
    for offer in ReplacementOffer.objects.filter(state="offered", party__name__in=RIVAL_NAMES):
        actor = simulated(offer.party)
        try:
            replacing.accept_replacement(actor=actor, offer_id=offer.pk, now=now)
        except Refused:
            with suppress(Refused):
                replacing.decline_replacement(actor=actor, offer_id=offer.pk, now=now)


def let_rivals_plan(now: datetime) -> None:
    days = day_of(now), day_of(now) + ONE_DAY
    owing = Award.objects.holding().filter(day__in=days).values("party")
    for party in Party.objects.filter(name__in=RIVAL_NAMES, is_bsp=True, pk__in=owing):
        terms = Terms(party.tso_id)
        for day in days:
            if DayPlans(party, day, terms).gap(now):
                with suppress(Refused):
                    follow_obligations(actor=simulated(party), day=day, now=now)


def let_rivals_answer(now: datetime) -> None:
    _answer_transfers(now)
    _answer_offers(now)


def let_rivals_deal(now: datetime) -> None:
    let_rivals_answer(now)
    let_rivals_plan(now)


def next_instant(after: datetime) -> datetime | None:
    is_owed = Award.objects.holding().filter(day__gt=day_of(after)).exists()
    return next_time_of_day(after, _PLANNING_TIME) if is_owed else None
