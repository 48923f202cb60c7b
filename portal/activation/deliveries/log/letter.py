"""The quarterly report as the regulator gets it."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from portal.activation.deliveries.log.keeping import LogEntry, quarter_after
from portal.activation.models.deliveries import LogReport
from portal.core.dated import ONE_DAY
from portal.core.formatting import megawatts, moment_label, period_label
from portal.core.letters import letter
from portal.obligations.words import when_label
from settlement.codes import Product, Purpose


def entries_of(report: LogReport) -> list[LogEntry]:
    return [LogEntry(*entry) for entry in report.entries]


def totals_of(report: LogReport) -> Iterator[tuple[str, str]]:
    last_day = quarter_after(report.first_day) - ONE_DAY
    yield _("Period"), period_label(report.first_day, last_day)
    for purpose in Purpose:
        own = [entry.wh for entry in entries_of(report) if entry.purpose == purpose]
        text = _("%(count)d activation(s), %(mwh)s MWh")
        yield purpose.label, text % {"count": len(own), "mwh": megawatts(sum(own))}
    yield _("Issued"), f"{moment_label(report.issued_at)}, {report.issued_by}"


def _paragraphs(entry: LogEntry) -> Iterator[str]:
    yield f"# {when_label(entry.start, entry.end)}: {Purpose(entry.purpose).label}"
    yield _("%(id)s: %(mw)s MW of %(product)s from %(bsp)s in %(zone)s, %(mwh)s MWh.") % {
        "id": entry.activation,
        "mw": megawatts(entry.w),
        "product": Product(entry.product).label,
        "bsp": entry.bsp,
        "zone": entry.zone,
        "mwh": megawatts(entry.wh),
    }
    for label, words in (
        (_("Background"), entry.background),
        (_("Justification"), entry.justification),
    ):
        if words:
            # On one line, so that nothing in it can read as a heading.
            yield f"{label}: {' '.join(words.split())}"


def report_letter(report: LogReport) -> tuple[str, bytes]:
    paragraphs = [text for entry in entries_of(report) for text in _paragraphs(entry)]
    pdf = letter(
        title=_("Activations of mFRR-D in %(quarter)s") % {"quarter": report.quarter},
        sender=report.tso.name,
        reference=str(report),
        facts=list(totals_of(report)),
        text="\n\n".join(paragraphs) or _("No mFRR-D was activated in the quarter."),
        now=report.issued_at,
    )
    return f"mfrr-d-{report.quarter}-{report.number}.pdf", pdf
