"""The one way in for a document, from the API or by hand."""

from collections.abc import Sequence
from datetime import datetime
from http import HTTPStatus
from typing import TYPE_CHECKING, NamedTuple
from uuid import uuid4

from django.conf import settings
from django.core.exceptions import ObjectDoesNotExist, PermissionDenied
from django.db import IntegrityError, transaction
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.core.access import STAFF_AND_PARTIES, Access, Actor, Right
from portal.core.notifications import notify
from portal.core.refusals import Refused
from portal.core.uploads import reading_limits
from portal.exchange.codes import Codes
from portal.exchange.handling import (
    Handler,
    Incoming,
    SeriesFault,
    SeriesRefused,
    handlers,
    root_name,
)
from portal.exchange.intake.addressing import check_addresses
from portal.exchange.models.messages import Message
from portal.parties.models import Party
from settlement.cim.acknowledging import acknowledgement
from settlement.cim.header import Header, read_header
from settlement.cim.reading import Unreadable
from settlement.faults import BadInput
from settlement.periods import HOUR_S, to_instant, to_utc
from settlement.reading.sources import Source
from settlement.reading.words import listed, quoted
from settlement.reading.xml_documents import parse_xml

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

SENDERS = Access(STAFF_AND_PARTIES, Right.TRADE, Right.FINANCE)
UNKNOWN_KIND = "unknown"
_KEPT_OF_THE_UNREADABLE_BYTES = 100_000
_REFUSALS = (Refused, BadInput, Unreadable, PermissionDenied, ObjectDoesNotExist)


class Received(NamedTuple):
    message: Message
    """With its acknowledgement in `answer`."""
    is_repeat: bool = False


def receive_document(*, actor: Actor, content: bytes, now: datetime) -> Received:
    """Take a document whole or not at all, and log it with its answer.

    The same document again gets its first answer, and changes nothing.
    """
    SENDERS.require(actor)
    arrival = _Arrival(actor, content, now)
    try:
        root = arrival.parse()
    except BadInput as error:
        arrival.message.content = content[:_KEPT_OF_THE_UNREADABLE_BYTES]
        is_too_large = len(content) > settings.KVART_XML_BYTES
        status = HTTPStatus.REQUEST_ENTITY_TOO_LARGE if is_too_large else HTTPStatus.BAD_REQUEST
        return arrival.reject(_faults_of(error), status)
    try:
        handler = arrival.admit(root)
    except _REFUSALS as error:
        return arrival.reject(_faults_of(error), _status_of(error))
    with transaction.atomic():
        return arrival.take_id(handler) or arrival.handle(handler, root)


class _Arrival:
    def __init__(self, actor: Actor, content: bytes, now: datetime) -> None:
        self.actor, self.content, self.now = actor, content, now
        self.codes, self.header = Codes(actor.tso_id), Header()
        self.message = Message(
            tso_id=actor.tso_id,
            party_id=actor.party_id,
            is_outgoing=False,
            kind=UNKNOWN_KIND,
            state=Message.State.REJECTED,
            content=content,
            at=now,
            sent_by=actor.signature[:254],
            via=actor.via[:120],
        )

    def parse(self) -> "Element":
        root = parse_xml(Source.of_bytes("", self.content), reading_limits())
        self.header = header = read_header(root)
        self.message.mrid, self.message.revision = header.mrid, header.revision
        self.message.created_at = None if header.created is None else to_utc(header.created)
        return root

    def admit(self, root: "Element") -> Handler:
        """What is refused here is not yet the party's document, so it does not use up its id."""
        handler = next((known for known in handlers if known.takes(root)), None)
        if handler is None:
            raise Refused("", _not_taken(root, self.header))
        self.message.kind = handler.kind
        if self.header.faults:
            raise SeriesRefused([SeriesFault("", "", fault) for fault in self.header.faults])
        if handler.is_a_partys:
            check_addresses(self.header, self.actor, self.codes)
        return handler

    def take_id(self, handler: Handler) -> Received | None:
        """Return the answer to a document whose id is used.

        The unique key, and not a lock, makes a twin wait, since each kind takes its own locks.
        """
        revision = (self.header.revision or 1) if handler.takes_revisions else 0
        own = Message.objects.filter(tso=self.actor.tso_id)
        key = self.message.id_key = f"{self.actor.party_id or 0}:{revision}:{self.header.mrid}"
        try:
            with transaction.atomic():
                self.message.save()
        except IntegrityError:
            first = own.get(id_key=key)
            if bytes(first.content) == self.content:
                return Received(first, is_repeat=True)
            self.message.id_key = None
            text = _(
                "Another document was sent with this mRID, as message %(id)d. "
                "Give each document a new mRID, also one that corrects a rejected one."
            )
            return self.reject([SeriesFault("", "", text % {"id": first.pk})], HTTPStatus.CONFLICT)
        if not revision:
            return None
        same = own.filter(party=self.actor.party_id, mrid=self.header.mrid, state="accepted")
        if later := same.filter(revision__gt=revision).order_by("-revision").first():
            text = _("Revision %(number)d of this document is already accepted. Send a higher one.")
            text %= {"number": later.revision}
            return self.reject([SeriesFault("", "", text)], HTTPStatus.CONFLICT)
        return None

    def handle(self, handler: Handler, root: "Element") -> Received:
        incoming = Incoming(
            actor=self.actor, root=root, content=self.content, codes=self.codes, now=self.now
        )
        try:
            with transaction.atomic():
                handled = handler.handle(incoming)
        except _REFUSALS as error:
            if isinstance(error, PermissionDenied):
                self.message.id_key = None
            return self.reject(_faults_of(error), _status_of(error))
        self.message.state = Message.State.ACCEPTED
        self.message.url, self.message.result_id = handled.url, handled.result_id
        return self._answer(handled.summary, [], HTTPStatus.OK)

    @transaction.atomic
    def reject(self, faults: Sequence[SeriesFault], status: HTTPStatus) -> Received:
        if count := len({fault.mrid for fault in faults if fault.mrid}):
            summary = ngettext(
                "Nothing is stored, since %(count)d series has a fault.",
                "Nothing is stored, since %(count)d series have faults.",
                count,
            ) % {"count": count}
        else:
            summary = str(faults[0])
        received = self._answer(summary, faults, status)
        # People should hear that their program fails, but not each time that it does.
        hour = to_instant(self.now) // HOUR_S
        notify(
            f"message.rejected:{self.actor.tso_id}:{self.actor.party_id}:{hour}",
            _("A document was rejected. The message log says why, and shows any later ones."),
            tso_id=self.actor.tso_id,
            party_id=self.actor.party_id,
            url=self.message.get_absolute_url(),
            at=self.now,
        )
        return received

    def _answer(self, summary: str, faults: Sequence[SeriesFault], status: HTTPStatus) -> Received:
        message, codes = self.message, self.codes
        party = Party.objects.filter(pk=self.actor.party_id or 0).first()
        message.answer = acknowledgement(
            self.header,
            faults,
            mrid=str(uuid4()),
            created=to_instant(self.now),
            operator=codes.operator,
            caller=codes.of_party(party) if party else codes.operator,
            summary=summary,
        )
        message.summary, message.status, message.answered_at = summary, status, self.now
        message.faults = [fault._asdict() for fault in faults]
        message.save()
        return Received(message)


def _not_taken(root: "Element", header: Header) -> str:
    text = _(
        "Kvart does not take a %(root)s of the type %(type)s and the process %(process)s. "
        "It takes: %(kinds)s."
    )
    return text % {
        "root": quoted(root_name(root)),
        "type": quoted(header.type),
        "process": quoted(header.process),
        "kinds": listed([str(handler.label) for handler in handlers] or ["nothing"]),
    }


def _status_of(error: Exception) -> HTTPStatus:
    is_forbidden = isinstance(error, PermissionDenied)
    return HTTPStatus.FORBIDDEN if is_forbidden else HTTPStatus.UNPROCESSABLE_ENTITY


def _faults_of(error: Exception) -> list[SeriesFault]:
    if isinstance(error, SeriesRefused):
        return error.faults
    if isinstance(error, Refused):
        details = [SeriesFault("", d.get("rule") or "", d["detail"]) for d in error.details]
        return details or [SeriesFault("", error.rule, error.message)]
    if isinstance(error, BadInput):
        return [
            SeriesFault("", fault.rule, _at_line(fault.origin.row, fault.message))
            for fault in error.faults
        ]
    if isinstance(error, ObjectDoesNotExist):
        return [SeriesFault("", "", _("It names a record that does not exist, or is not yours."))]
    return [SeriesFault("", "", str(error))]


def _at_line(line: int | None, message: str) -> str:
    return _("Line %(line)d: %(why)s") % {"line": line, "why": message} if line else message
