"""The two pages that most records have: their list, and one of them with what can be done."""

from collections.abc import Callable, Iterable
from typing import Any

import django_filters
import django_tables2 as tables
from django.db import models
from django.http import HttpRequest, HttpResponse
from django.middleware.csrf import get_token
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.text import slugify
from django.utils.translation import gettext_lazy as _

from portal.core import audit
from portal.core.access import Actor
from portal.core.attachments import attachments_of
from portal.core.commands.declaring import Button, Commands
from portal.core.tables import Table, table_page


class CommandsColumn(tables.Column):
    def __init__(self, commands: Commands, subject: Callable[[Any], Any] = lambda row: row) -> None:
        super().__init__(
            verbose_name=_("Actions"),
            orderable=False,
            empty_values=(),
            exclude_from_export=True,
            attrs={"cell": {"class": "buttons-cell"}},
        )
        self.commands, self.subject = commands, subject

    def buttons(self, actor: Actor, record: Any) -> list[Button]:
        return self.commands.buttons(actor, record)

    def render(self, record: Any, table: Table) -> str:
        context = {
            "buttons": self.buttons(table.request.actor, self.subject(record)),
            "about": self.subject(record),
            "is_small": True,
            "csrf_token": get_token(table.request),
        }
        return render_to_string("components/buttons.html", context)


class RoleColumn(tables.Column):
    def render(self, record: Any) -> str:
        return str(record.role.upper())


def party_column(**options: Any) -> tables.Column:
    """Shown to staff alone."""
    return tables.Column(verbose_name=_("Company"), accessor="party__name", **options)


def list_page(
    request: HttpRequest,
    actor: Actor,
    table: type[Table],
    records: Any,
    *,
    title: Any,
    filters: type[django_filters.FilterSet] | None = None,
    template: str = "components/list_page.html",
    exclude: tuple[str, ...] = (),
    **context: Any,
) -> HttpResponse:
    """`context` holds the page's `lead`, its `buttons`, and what to say when it is `empty`."""
    found = filters(request.GET, records) if filters else None
    if found and not actor.is_staff:
        found.form.fields.pop("party", None)
    shown = table(
        found.qs if found else records, exclude=exclude if actor.is_staff else ("party", *exclude)
    )
    return table_page(
        request,
        template,
        shown,
        name=slugify(title),
        filters=found and found.form,
        title=title,
        **context,
    )


def filled(facts: Iterable[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    return [(label, value) for label, value in facts if value not in (None, "")]


def record_page(
    request: HttpRequest,
    actor: Actor,
    record: models.Model,
    commands: Commands,
    *,
    facts: Iterable[tuple[Any, Any]],
    template: str = "components/record_page.html",
    **context: Any,
) -> HttpResponse:
    shared = {
        "record": record,
        "route": commands.route,
        "facts": filled(facts),
        "buttons": commands.buttons(actor, record),
        "attachments": attachments_of(actor, record),
        "history": audit.history_of(actor, record),
    }
    return render(request, template, shared | context)
