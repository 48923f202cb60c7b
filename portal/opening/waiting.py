"""Nothing is due before a TSO's first day, also when that day is put off."""

from datetime import datetime

from django.db import transaction
from django.db.models import F

from portal.auctions.models import Auction
from portal.markets.days import lock_tso


def drop_early_auctions(now: datetime) -> None:
    """One with a bid or a notice runs on, since others rely on it."""
    early = Auction.objects.filter(
        state=Auction.State.OPEN,
        tso__waits_for_first_day=True,
        day__lt=F("tso__first_day"),
        submissions=None,
        notices=None,
    )
    for tso_id in sorted(set(early.values_list("tso", flat=True))):
        with transaction.atomic():
            lock_tso(tso_id)
            early.filter(tso=tso_id).delete()
