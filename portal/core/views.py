from typing import Any

import django_filters
import django_tables2 as tables
from django.db.models import Q, QuerySet
from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from portal.core import attachments, notifications, registry
from portal.core.access import ALL_ROLES, EVERYONE, Actor, open_page, page_for
from portal.core.forms import button_action
from portal.core.models import Attachment, AuditEntry
from portal.core.tables import MINOR, DayFilter, MomentColumn, Table, badge, table_page
from settlement.entry.identifiers import Identifier, read_identifier

_UNHEALTHY = {
    "database": "the database does not answer",
    "broker": "the broker does not answer",
    "tick": "the ticks have stopped",
}


@open_page
@never_cache
def health(request: HttpRequest) -> HttpResponse:
    """Bids are taken without broker and ticks, so those fail only the monitor's `?strict`."""
    checks = {name: one for source in registry.health_sources for name, one in source().items()}
    failing = [name for name, check in checks.items() if not check["ok"]]
    fatal = [name for name in failing if name == "database" or "strict" in request.GET]
    body = {"status": _UNHEALTHY[fatal[0]] if fatal else "ok", "failing": failing, "checks": checks}
    return JsonResponse(body, status=503 if fatal else 200)


class HistoryTable(Table):
    is_prose = True
    at = MomentColumn(verbose_name=_("When"))
    summary = tables.Column(verbose_name=_("What"), linkify=lambda record: record.url or None)
    changes = tables.TemplateColumn(
        template_name="components/changes.html",
        verbose_name=_("Changes"),
        orderable=False,
        attrs=MINOR,
    )
    actor_name = tables.Column(verbose_name=_("Who"))
    acted_for = tables.Column(verbose_name=_("For"), attrs=MINOR)
    via = tables.Column(verbose_name=_("Through"), attrs=MINOR)

    def value_changes(self, value: list[dict[str, str]]) -> str:
        return "; ".join("{what}: {before} → {after}".format(**change) for change in value)


class HistoryFilter(django_filters.FilterSet):
    search = django_filters.CharFilter(label=_("Text or user"), method="_search")
    first_day = DayFilter("at", "date__gte", label=_("From"))
    last_day = DayFilter("at", "date__lte", label=_("To"))

    def _search(self, entries: QuerySet[AuditEntry], name: str, text: str) -> QuerySet[AuditEntry]:
        return entries.filter(Q(summary__icontains=text) | Q(actor_name__icontains=text))


@page_for(ALL_ROLES)
def history(request: HttpRequest, actor: Actor) -> HttpResponse:
    found = HistoryFilter(request.GET, AuditEntry.objects.visible_to(actor))
    table = HistoryTable(found.qs)
    return table_page(request, "core/history.html", table, name="history", filters=found.form)


class NotificationTable(Table):
    text = tables.Column(verbose_name=_("Message"), linkify=lambda record: record.url)
    at = MomentColumn(verbose_name=_("When"), attrs=MINOR)
    is_read = tables.Column(verbose_name=_("State"))

    def value_is_read(self, value: bool) -> str:
        return str(_("Read") if value else _("New"))

    def render_is_read(self, value: bool) -> str:
        return badge(self.value_is_read(value), "read" if value else "unread")


class NotificationFilter(django_filters.FilterSet):
    text = django_filters.CharFilter(label=_("Text"), lookup_expr="icontains")
    state = django_filters.ChoiceFilter(
        label=_("State"), choices=[("new", _("New")), ("read", _("Read"))], method="_in_state"
    )

    def _in_state(self, found: QuerySet[Any], name: str, state: str) -> QuerySet[Any]:
        return found.filter(is_read=state == "read")


@page_for(ALL_ROLES)
def notification_list(request: HttpRequest, actor: Actor) -> HttpResponse:
    found = NotificationFilter(request.GET, notifications.inbox(actor))
    table = NotificationTable(found.qs)
    return table_page(
        request, "core/notifications.html", table, name="notifications", filters=found.form
    )


@page_for(ALL_ROLES)
@require_POST
def read_notifications(request: HttpRequest, actor: Actor) -> HttpResponse:
    def mark() -> str:
        notifications.mark_read(actor=actor)
        return str(_("All notifications are marked as read."))

    return button_action(request, mark, reverse("core:notifications"))


@page_for(EVERYONE)
def attachment(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    return attachments.served(get_object_or_404(Attachment.objects.visible_to(actor), pk=pk))


@page_for(EVERYONE)
@require_POST
def check_code(request: HttpRequest, actor: Actor, kind: str) -> HttpResponse:
    """Judge the code in the field that is being typed in. A POST keeps it out of logs."""
    if kind not in set(Identifier):
        raise Http404
    text, problem = request.POST.get(request.headers.get("HX-Trigger-Name", kind), "").strip(), ""
    try:
        read_identifier(Identifier(kind), text, country=request.POST.get("country", ""))
    except ValueError as error:
        problem = str(error)
    return render(request, "components/code_check.html", {"text": text, "problem": problem})
