"""A BSP's report of a settled day (RUN-4), from the run's stored basis and its statement."""

import io
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from django.http import Http404
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from portal.core.access import STAFF_AND_BSPS, Actor
from portal.core.refusals import Refused
from portal.parties.models import Party
from portal.runs.insight.reading import done_runs, party_asked, stored_basis
from portal.runs.models import Run, Statement
from portal.runs.stored import unpack_details
from settlement.codes import Code
from settlement.insight.daily_report import Section, Value, daily_report
from settlement.periods import MARKET_TIME
from settlement.writing.workbook import Sheet, write_workbook

_HEADINGS = {
    "start": gettext_lazy("Start"),
    "end": gettext_lazy("End"),
    "zone": gettext_lazy("Zone"),
    "product": gettext_lazy("Product"),
    "subject": gettext_lazy("For"),
    "charge": gettext_lazy("Charge"),
    "activation": gettext_lazy("Activation"),
    "kind": gettext_lazy("Kind"),
    "purpose": gettext_lazy("Purpose"),
    "mw": gettext_lazy("MW"),
    "mwh": gettext_lazy("MWh"),
    "hz": gettext_lazy("Hz"),
    "price_per_mw": gettext_lazy("Price (%(currency)s/MW)"),
    "bid": gettext_lazy("Bid (%(currency)s/MWh)"),
    "market_price": gettext_lazy("Platform's price (%(currency)s/MWh)"),
    "price": gettext_lazy("Paid at (%(currency)s/MWh)"),
    "amount": gettext_lazy("Amount (%(currency)s)"),
}


@dataclass(frozen=True, slots=True)
class Report:
    run: Run
    party: Party
    statement: Statement | None
    """None on a day without any line, such as one with only an FCR-D plan."""
    sections: list[Section]

    def heading(self, column: str) -> str:
        return str(_HEADINGS[column]) % {"currency": self.run.book.currency}

    def workbook(self) -> tuple[str, bytes]:
        run, buffer = self.run, io.BytesIO()
        whose = (self.party.name, str(run.day), run.number, run.rulebook)
        about: list[list[object]] = [
            [*whose, section.title, len(section.rows), section.amount, clock_name(section)]
            for section in self.sections
        ]
        header = [_("BSP"), _("Delivery day"), _("Run"), _("Rulebook"), _("Sheet"), _("Rows")]
        sheets = [Sheet(_("Summary"), [*header, self.heading("amount"), _("Clock")], about)]
        sheets += [
            Sheet(
                section.title,
                [self.heading(column) for column in section.columns],
                [[in_words(value) for value in row.values()] for row in section.rows],
            )
            for section in self.sections
        ]
        write_workbook(sheets, buffer)
        return f"report-{run.day}-run-{run.number}.xlsx", buffer.getvalue()


def clock_name(section: Section) -> str:
    if section.clock is MARKET_TIME:
        return _("Market time")
    return _("%(offset)s all year") % {"offset": section.clock.tzname(None)}


def time_stamp(moment: datetime) -> str:
    return moment.isoformat(timespec="seconds" if moment.second else "minutes")


def in_words(value: Value) -> Decimal | str | None:
    if isinstance(value, datetime):
        return time_stamp(value)
    return value.label if isinstance(value, Code) else value


def report_of(
    *, actor: Actor, day: date, party_id: int | None = None, run_id: int | None = None
) -> Report:
    """That of the day's last result, unless `run_id` names another."""
    actor.require(STAFF_AND_BSPS)
    runs = done_runs(actor.tso_id).filter(day=day)
    if (run := (runs.filter(pk=run_id) if run_id else runs).first()) is None:
        raise Http404
    if (party := party_asked(actor, party_id)) is None:
        raise Refused("", _("Choose a BSP."), field="party_id")
    statement = Statement.objects.filter(run=run, party=party).first()
    lines = unpack_details(statement.details, party.name).lines if statement else []
    basis = stored_basis(run, without=["energy.csv"])
    return Report(run, party, statement, daily_report(basis, run.book, day, party.name, lines))
