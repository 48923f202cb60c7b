"""Puts documents in a party's outbox, in the transaction of what they tell."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from typing import TypeVar
from uuid import uuid4

from django.conf import settings
from django.db import models
from django.utils.translation import gettext_lazy as _

from portal.exchange.codes import Codes
from portal.exchange.models.messages import Message
from portal.parties.models import Party
from settlement.cim.codes import Coded
from settlement.cim.outgoing import Envelope
from settlement.periods import to_instant

T = TypeVar("T")


class Kind(models.TextChoices):
    ORDER = "order", _("Activation order")
    HEARTBEAT = "heartbeat", _("Heartbeat")
    ENERGY_RESULT = "energy_result", _("Energy allocation result")
    CAPACITY_RESULT = "capacity_result", _("Capacity allocation result")
    AVAILABILITY = "bid_availability", _("Bid availability")


class Post:
    """One TSO's documents of one moment."""

    def __init__(self, tso_id: int, now: datetime) -> None:
        self._codes, self._now = Codes(tso_id), now

    def resource(self, group_id: int | None) -> Coded | None:
        return self._codes.of_group(group_id) if group_id else None

    def send(
        self, party: Party, kind: Kind, write: Callable[[Envelope], bytes], summary: str, url: str
    ) -> Message:
        codes, created = self._codes, to_instant(self._now)
        to = codes.of_party(party)
        envelope = Envelope(str(uuid4()), codes.operator, codes.control_area, to, created)
        return Message.objects.create(
            tso_id=codes.tso_id,
            party=party,
            is_outgoing=True,
            kind=kind,
            mrid=envelope.mrid,
            state=Message.State.WAITING,
            summary=summary,
            url=url,
            content=write(envelope),
            at=self._now,
        )


def documents_of(series: Sequence[T]) -> Iterator[Sequence[T]]:
    """Divide series among documents, so that none holds more than Kvart itself would take."""
    most = settings.KVART_XML_SERIES
    return (series[first : first + most] for first in range(0, len(series), most))
