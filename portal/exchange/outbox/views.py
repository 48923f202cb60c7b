import django_filters
import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.utils.translation import gettext_lazy as _

from portal.core.access import STAFF_AND_PARTIES, Actor, page_for
from portal.core.pages import CommandsColumn, list_page, party_column
from portal.core.tables import IdFilter, MomentColumn, OwnedFilter, Table
from portal.exchange.models.messages import Message
from portal.exchange.outbox.acknowledging import waiting
from portal.exchange.outbox.commands import OUTBOX
from portal.exchange.outbox.posting import Kind


class OutboxFilter(OwnedFilter):
    kind = django_filters.ChoiceFilter(label=_("Kind"), choices=Kind.choices)
    after_id = IdFilter("pk", "gt")


class _OutboxTable(Table):
    is_prose = True
    id = tables.Column(verbose_name=_("Message"), linkify=True)
    party = party_column()
    at = MomentColumn(verbose_name=_("Sent"))
    kind = tables.Column(verbose_name=_("Kind"))
    summary = tables.Column(verbose_name=_("About"), orderable=False)
    actions = CommandsColumn(OUTBOX)

    def render_id(self, record: Message) -> str:
        return str(record)

    def value_id(self, record: Message) -> int:
        return record.pk

    def render_kind(self, record: Message) -> str:
        return str(Kind(record.kind).label)


@page_for(STAFF_AND_PARTIES)
def outbox(request: HttpRequest, actor: Actor) -> HttpResponse:
    documents, buttons = waiting(actor), OUTBOX.buttons(actor)
    last_id = documents.values_list("pk", flat=True).last()
    return list_page(
        request,
        actor,
        _OutboxTable,
        documents.select_related("party"),
        filters=OutboxFilter,
        exclude=() if buttons else ("actions",),
        title=_("Outbox"),
        lead=_(
            "Orders, heartbeats and results as XML, oldest first. Each stays until its receiver "
            "acknowledges it, which does not answer an order."
        ),
        empty=_("Nothing waits. Acknowledged documents are in the message log."),
        # The button names the last one shown, so that a later one is not taken out unseen.
        buttons=[b._replace(url=f"{b.url}?last_id={last_id}") for b in buttons if last_id],
    )
