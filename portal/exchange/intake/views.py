"""The message log."""

from collections.abc import Iterator
from typing import Any

import django_filters
import django_tables2 as tables
from django import forms
from django.conf import settings
from django.contrib import messages
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from portal.core import clock, notifications
from portal.core.access import STAFF_AND_PARTIES, Actor, page_for
from portal.core.commands.declaring import Button
from portal.core.downloads import download
from portal.core.formatting import moment_label
from portal.core.forms import form_page, posted
from portal.core.pages import filled, list_page, party_column
from portal.core.tables import MINOR_NOWRAP, DayFilter, MomentColumn, OwnedFilter, Table, badge
from portal.exchange.handling import kind_labels
from portal.exchange.intake.receiving import SENDERS, UNKNOWN_KIND, receive_document
from portal.exchange.models.messages import Message
from settlement.periods import day_end, day_start, to_utc
from settlement.reading.delimited import wide_encoding
from settlement.reading.words import decode

_SHOWN_BYTES = 60_000
_SHOWN_FAULTS = 200
_WAYS = [("in", _("To the TSO")), ("out", _("From the TSO"))]


def _kinds() -> list[tuple[str, Any]]:
    return [*kind_labels().items(), (UNKNOWN_KIND, _("Not recognised"))]


def _kind(message: Message) -> str:
    return str(dict(_kinds()).get(message.kind) or message.kind.replace("_", " ").capitalize())


def _state(message: Message) -> str:
    tones = {"acknowledged": "accepted", "objected": "rejected"}
    return badge(message.get_state_display(), tones.get(message.state, message.state))


def logged(actor: Actor) -> QuerySet[Message]:
    """The log without the documents themselves, which can be large."""
    return Message.objects.visible_to(actor).defer("content", "answer", "faults")


class MessageTable(Table):
    is_prose, counted_rows = True, 1_000
    id = tables.Column(
        verbose_name=_("Message"), linkify=True, attrs={"td": {"class": "text-nowrap"}}
    )
    at = MomentColumn(verbose_name=_("Time"))
    party = party_column(default=_("Staff"))
    is_outgoing = tables.Column(verbose_name=_("Way"), attrs=MINOR_NOWRAP)
    kind = tables.Column(verbose_name=_("Kind"))
    state = tables.Column(verbose_name=_("State"))
    summary = tables.Column(verbose_name=_("Summary"), orderable=False)

    def render_id(self, record: Message) -> str:
        return str(record)

    def render_is_outgoing(self, value: bool) -> str:
        return str(_WAYS[value][1])

    def render_kind(self, record: Message) -> str:
        return _kind(record)

    def render_state(self, record: Message) -> str:
        return _state(record)

    def value_state(self, record: Message) -> str:
        return record.get_state_display()

    def render_summary(self, value: str) -> str:
        return Truncator(value).chars(120)

    def value_summary(self, value: str) -> str:
        return value


class MessageFilter(OwnedFilter):
    day = DayFilter(label=_("Day"), method="on_day")
    way = django_filters.ChoiceFilter(label=_("Way"), choices=_WAYS, method="going")
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=_kinds)
    state = django_filters.ChoiceFilter(label=_("State"), choices=Message.State.choices)
    mrid = django_filters.CharFilter(label=_("Document's mRID"))

    def on_day(self, found: Any, name: str, day: Any) -> Any:
        return found.filter(at__gte=to_utc(day_start(day)), at__lt=to_utc(day_end(day)))

    def going(self, found: Any, name: str, way: str) -> Any:
        return found.filter(is_outgoing=way == "out")


@page_for(STAFF_AND_PARTIES)
def message_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    upload = Button(_("Upload a document"), reverse("exchange:upload"), "primary")
    return list_page(
        request,
        actor,
        MessageTable,
        logged(actor).select_related("party"),
        filters=MessageFilter,
        title=_("Messages"),
        lead=_("Every XML document that came in or went out, with its answer."),
        empty=_("No document yet. Upload one, or have your system post it to /api/v1/documents/."),
        buttons=[upload] if SENDERS.allows(actor) else [],
    )


def _facts(message: Message, actor: Actor) -> Iterator[tuple[Any, Any]]:
    yield _("Kind"), _kind(message)
    yield _("Company"), message.party if actor.is_staff else None
    yield _("Sent") if message.is_outgoing else _("Received"), moment_label(message.at)
    yield _("Sent by"), ", ".join(filter(None, [message.sent_by, message.via]))
    yield _("Document's mRID"), message.mrid
    yield _("Revision"), message.revision
    yield _("Created by its sender"), message.created_at and moment_label(message.created_at)
    yield _("Answered"), message.answered_at and moment_label(message.answered_at)


def _shown(title: Any, route: str, message: Message, content: bytes) -> dict[str, Any]:
    head = content[:_SHOWN_BYTES]
    encoding = wide_encoding(head)
    text = (
        head.decode(encoding, "replace") if encoding else "\n".join(map(decode, head.splitlines()))
    )
    return {
        "title": title,
        "url": reverse(route, args=[message.pk]),
        "text": text.replace("\0", "\N{REPLACEMENT CHARACTER}"),
        "is_cut": len(content) > _SHOWN_BYTES,
    }


@page_for(STAFF_AND_PARTIES)
def message_detail(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    message = get_object_or_404(Message.objects.visible_to(actor), pk=pk)
    notifications.mark_read(actor=actor, url=request.path)
    parts = [_shown(_("Document"), "exchange:message_document", message, bytes(message.content))]
    if message.answer:
        answer = bytes(message.answer)
        parts.append(_shown(_("Acknowledgement"), "exchange:message_answer", message, answer))
    context = {
        "record": message,
        "state": _state(message),
        "facts": filled(_facts(message, actor)),
        "faults": message.faults[:_SHOWN_FAULTS],
        "unlisted": max(len(message.faults) - _SHOWN_FAULTS, 0),
        "buttons": [Button(_("Open what it concerns"), message.url)] if message.url else [],
        "parts": parts,
    }
    return render(request, "exchange/message.html", context)


def document_file(message: Message) -> HttpResponse:
    return download(f"message-{message.pk}.xml", bytes(message.content))


def answer_file(message: Message) -> HttpResponse:
    if not message.answer:
        raise Http404
    return download(f"message-{message.pk}-acknowledgement.xml", bytes(message.answer))


@page_for(STAFF_AND_PARTIES)
def message_document(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    return document_file(get_object_or_404(Message.objects.visible_to(actor), pk=pk))


@page_for(STAFF_AND_PARTIES)
def message_answer(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    return answer_file(get_object_or_404(Message.objects.visible_to(actor), pk=pk))


class UploadForm(forms.Form):
    file = forms.FileField(
        label=_("XML document"), widget=forms.FileInput({"accept": ".xml,application/xml,text/xml"})
    )


@page_for(STAFF_AND_PARTIES)
def upload(request: HttpRequest, actor: Actor) -> HttpResponse:
    now = clock.now()
    SENDERS.require(actor)

    def send(file: Any) -> tuple[str, str]:
        content = file.read(settings.KVART_XML_BYTES + 1)
        message, is_repeat = receive_document(actor=actor, content=content, now=now)
        receipt = ""
        if is_repeat:
            messages.info(request, _("This document was sent before. This is its first answer."))
        elif message.state == Message.State.ACCEPTED:
            receipt = str(_("The document is accepted."))
        else:
            messages.error(request, _("The document is rejected, and nothing in it is stored."))
        return receipt, message.get_absolute_url()

    return form_page(
        request,
        UploadForm(posted(request), request.FILES or None),
        send,
        title=_("Upload a document"),
        submit=_("Send the document"),
        lead=_("It takes effect at once, as if your system had sent it: whole, or not at all."),
        back=reverse("exchange:messages"),
    )
