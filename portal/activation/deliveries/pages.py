"""A record's page with the table of its parts."""

from collections.abc import Iterable
from typing import Any

from django.db import models
from django.http import HttpRequest, HttpResponse
from django.utils.text import slugify

from portal.core import audit
from portal.core.access import Actor
from portal.core.attachments import attachments_of
from portal.core.commands.declaring import Commands
from portal.core.pages import filled
from portal.core.tables import Table, table_page


def record_with_table(
    request: HttpRequest,
    actor: Actor,
    record: models.Model,
    commands: Commands,
    table: Table,
    *,
    facts: Iterable[tuple[Any, Any]],
    **context: Any,
) -> HttpResponse:
    """`context` holds the `list_title`, the `table_title`, and maybe a `warning`."""
    shared: dict[str, Any] = {
        "record": record,
        "route": commands.route,
        "facts": filled(facts),
        "buttons": commands.buttons(actor, record),
        "attachments": attachments_of(actor, record),
        "history": audit.history_of(actor, record),
    }
    template = "activation/record_with_table.html"
    return table_page(request, template, table, name=slugify(str(record)), **shared | context)
