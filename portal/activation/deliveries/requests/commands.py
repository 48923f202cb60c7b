from collections.abc import Iterator
from datetime import timedelta
from typing import Any
from urllib.parse import urlencode

from django.utils.translation import gettext_lazy as _

from portal.activation.deliveries.commands import asks_for_reports
from portal.activation.deliveries.files import file_field, rows_of
from portal.activation.deliveries.requests import asking
from portal.activation.models.deliveries import FigureRequest
from portal.activation.models.orders import Order
from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Button, Command, Commands, Subject, in_state
from portal.core.commands.forms import CommandForm, LinesField, ReasonForm, RecordField
from portal.core.forms import DayField
from portal.obligations.forms import PickedMomentField
from portal.parties.models import Party
from settlement.activation import report_sheets
from settlement.codes import ActivationKind
from settlement.periods import QUARTER_S, format_local, periods_touched, to_instant

_USUAL_TIME = timedelta(days=7)


class FigureRequestForm(CommandForm):
    party_id = RecordField(label=_("BSP"))
    start = PickedMomentField(label=_("Start"))
    end = PickedMomentField(label=_("End"))
    text = LinesField(label=_("What it is about"), help_text=_("The BSP reads it."))
    due_day = DayField(label=_("Answer by"), initial=lambda: clock.today() + _USUAL_TIME)

    def prepare(self) -> None:
        bsps = Party.objects.filter(tso=self.actor.tso_id, is_bsp=True)
        self.offer("party_id", bsps.values_list("pk", "name"), _("Choose"))


class PointFileForm(CommandForm):
    file = file_field()

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        rows = rows_of(given["file"], report_sheets.POINT_FIGURES)
        return given | {"figures": [asking.PointFigure(**row) for row in rows]}


REQUESTS = Commands(
    "activation:figure_requests",
    Subject(FigureRequest, "request_id"),
    Command(
        NEW,
        _("Ask for figures"),
        asking.ask_for_figures,
        FigureRequestForm,
        about=None,
        lead=_("The BSP is asked for the energy that it delivered per connection point."),
        offered=asks_for_reports,
        takes_query=True,
        tone="primary",
        done=_("The BSP is asked."),
    ),
    Command(
        "answer",
        _("Send the figures"),
        asking.answer_request,
        PointFileForm,
        lead=_(
            "Columns: metering_point, start, end, mwh. Up-regulation is positive, and "
            "down-regulation negative. The file replaces any earlier answer."
        ),
        offered=in_state("asked", "done"),
        tone="primary",
        done=_("The TSO has the figures."),
    ),
    Command(
        "withdraw",
        _("Withdraw"),
        asking.withdraw_request,
        ReasonForm,
        offered=in_state("asked"),
        tone="danger",
        done=_("The request is withdrawn, and the BSP is told."),
    ),
)


def order_buttons(actor: Actor, order: Order) -> Iterator[Button]:
    command = REQUESTS[NEW]
    if order.cancelled_at or order.kind == ActivationKind.SKIPPED or clock.now() < order.end:
        return
    if command.access.allows(actor) and asks_for_reports(actor):
        quarters = periods_touched(to_instant(order.start), to_instant(order.end), QUARTER_S)
        span = {"start": format_local(quarters[0]), "end": format_local(quarters[-1] + QUARTER_S)}
        query = urlencode(span | {"party_id": str(order.party_id), "text": str(order)})
        yield Button(command.label, f"{REQUESTS.url(NEW)}?{query}")
