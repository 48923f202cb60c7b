"""What later areas add to invoices, from their `hooks` modules."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from portal.core.access import Actor
from portal.core.commands.declaring import Button
from portal.invoices.models import Invoice, InvoiceLine


class Flag(NamedTuple):
    """Why a draft deserves a closer look."""

    invoice_id: int
    kind: str
    text: str
    url: str = ""


class Link(NamedTuple):
    text: str
    url: str


flag_sources: list[Callable[[Sequence[Invoice]], Iterable[Flag]]] = []
"""Each is given all the drafts of a week, and must not take a query for each."""
cause_sources: list[Callable[[Actor, InvoiceLine, Sequence[int]], Iterable[Link]]] = []
"""What led to a correction line, given the ids of the day's runs since the one billed before."""
button_sources: list[Callable[[Actor, Invoice | InvoiceLine], Iterable[Button]]] = []
panel_sources: list[Callable[[Actor, Invoice], tuple[str, dict[str, object]] | None]] = []
"""A template with its context, which the invoice's page shows below the lines."""
