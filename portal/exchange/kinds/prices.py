"""Day-ahead prices, which are stored as an import of market data and can be undone as one."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.core.imports.operations import import_at_once
from portal.core.imports.plans import importers
from portal.core.models import Import
from portal.exchange.handling import (
    Handled,
    Handler,
    Incoming,
    SeriesFault,
    SeriesRefused,
    root_name,
)
from portal.markets.days import lock_tso
from settlement.cim.publications import DAY_AHEAD_PRICES
from settlement.reading.words import printable
from settlement.reading.xml_documents import child_text, children, line_of

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

_IMPORTER = "market-data"


def _takes(root: "Element") -> bool:
    kind = child_text(root, "type")
    return (root_name(root), kind) == ("Publication_MarketDocument", DAY_AHEAD_PRICES)


def _faults(root: "Element", found: Sequence[dict[str, Any]]) -> Iterator[SeriesFault]:
    """An import's fault has a line, and the series that holds it begins last before that."""
    series = list(children(root, "TimeSeries"))
    lines = [line_of(own) or 0 for own in series]
    for fault in found:
        line, mrid = fault["row"] or 0, ""
        # Several series on one line cannot be told apart.
        if line and (at := bisect_right(lines, line)) and lines.count(lines[at - 1]) == 1:
            mrid = printable(child_text(series[at - 1], "mRID")[:60])
        yield SeriesFault(mrid, fault["rule"], fault["message"])


def _handle(incoming: Incoming) -> Handled:
    actor = incoming.actor
    importers[_IMPORTER].require(actor)
    # Nothing can then change between the import's plan and its storing.
    lock_tso(actor.tso_id)
    files = [("day-ahead-prices.xml", incoming.content)]
    upload = import_at_once(actor=actor, kind=_IMPORTER, files=files, now=incoming.now)
    if upload.state != Import.State.APPLIED:
        raise SeriesRefused(list(_faults(incoming.root, upload.faults)))
    changes = upload.preview["changes"]
    counts = {name: sum(own[name] for own in changes) for name in ("added", "replaced", "repeated")}
    summary = _(
        "Import %(id)d. Quarters added: %(added)d. Replaced: %(replaced)d. Unchanged: %(repeated)d."
    ) % (counts | {"id": upload.pk})
    notes = [*upload.preview["consequences"], *(own["message"] for own in upload.warnings)]
    return Handled(" ".join([summary, *notes]), upload.get_absolute_url(), upload.pk)


HANDLER = Handler(
    "prices",
    gettext_lazy("Day-ahead prices"),
    _takes,
    _handle,
    is_a_partys=False,
    takes_revisions=True,
)
