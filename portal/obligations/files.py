"""What the readers of plans and of transfer reports share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from django.utils.translation import gettext as _

from portal.core.attachments import Document
from portal.core.refusals import Refused, refusing_bad_input
from portal.core.uploads import reading_limits
from portal.parties.models import Party
from settlement.faults import Origin
from settlement.obligations.sheets import Entry, read_entries
from settlement.reading.columns import TableSpec
from settlement.reading.labels import likeness
from settlement.reading.sources import Source
from settlement.reading.words import listed, quoted

_NAMES_LISTED = 5


def entries_of(file: Document, spec: TableSpec) -> list[Entry]:
    with refusing_bad_input("file"):
        source = Source.of_bytes(file.name, file.content)
        return read_entries(source, spec, limits=reading_limits())


@contextmanager
def refusing_at(origin: Origin) -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        raise Refused(refusal.rule, f"{origin}: {refusal.message}", field="file") from refusal


def party_named(name: str, among: Iterable[Party]) -> Party:
    """Find a company by its name, or by its EIC or GS1 code."""
    parties, wanted = list(among), likeness(name)
    alike = [p for p in parties if wanted and wanted in (likeness(p.name), likeness(p.market_code))]
    if len(found := [party for party in alike if party.name == name] or alike) == 1:
        return found[0]
    text = _("%(name)s is not among the companies that can be named here.") % {"name": quoted(name)}
    if 0 < len(parties) <= _NAMES_LISTED:
        text += " " + _("These are: %(names)s.") % {"names": listed(p.name for p in parties)}
    raise Refused("", text)
