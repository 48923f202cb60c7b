from collections.abc import Callable, Iterator
from typing import Any

from django import forms
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import NEW, Command, Commands, Subject
from portal.core.commands.forms import HourlyField, NameField, RecordField, code_choices
from portal.core.dated import ONE_DAY
from portal.core.formatting import spans_label
from portal.core.forms import DayField
from portal.markets.calendar import Calendar
from portal.trades.bilateral import reporting
from portal.trades.bilateral.sides import Gates, brps_of, needs_answer
from portal.trades.forms import FileForm, ForBrpForm, ReasonedForm, StretchForm, version_field
from portal.trades.models import Quarter, Trade
from settlement.periods import QUARTER_S
from settlement.trading.matching import Outcome
from settlement.trading.sheets import DIRECTIONS, bought_wh

_RETAILERS = ("retailer", "counterparty_retailer")


def _replace_field() -> forms.BooleanField:
    return forms.BooleanField(
        label=_("Replace figures that are already reported"),
        required=False,
        help_text=_("Otherwise a quarter that has another figure, say a colleague's, stops it."),
    )


class _SidesForm(ForBrpForm):
    other_id = RecordField(label=_("Counterparty"))
    zone = forms.ChoiceField(label=_("Zone"))
    retailer = NameField(
        label=_("Own retailer"),
        required=False,
        help_text=_("Where the terms ask for it. A BRP that trades for itself gives its own name."),
    )
    counterparty_retailer = NameField(label=_("The counterparty's retailer"), required=False)

    def prepare(self) -> None:
        others = brps_of(self.actor.tso_id).exclude(pk=self.actor.party_id or 0)
        self.offer("other_id", others.values_list("pk", "name"), _("Choose"))
        self.offer_zones()
        if not self.rulebook.trades.names_retailers:
            self.drop(*_RETAILERS)


class ChoiceForm(_SidesForm):
    """Says which trade's grid to open."""

    day = DayField(label=_("Delivery day"), initial=lambda: clock.today() + ONE_DAY)

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.fields.pop("reason", None)


class TradeForm(_SidesForm, StretchForm):
    """Staff also give `party_id` and `reason`."""

    field_order = ["other_id", "zone", *_RETAILERS, "kind", "start", "end", "quarter_mwh"]
    kind = forms.ChoiceField(
        label=_("Purchase or sale"), choices=[("", _("Choose")), *code_choices(DIRECTIONS)]
    )
    quarter_mwh = HourlyField(
        label=_("MWh per quarter"),
        help_text=_("One figure for all quarters, or one for each. 10 MW is 2.5 MWh a quarter."),
    )
    replace = _replace_field()

    def arguments(self) -> dict[str, Any]:
        given = super().arguments()
        kind, sizes = given.pop("kind"), self.take_figures(given, "quarter_mwh", QUARTER_S)
        return given | {"figures": {start: bought_wh(kind, wh) for start, wh in sizes.items()}}


class TradeFileForm(FileForm):
    replace = _replace_field()


class AnswerForm(ReasonedForm):
    """Give the versions that you read, so that figures which you have not seen stay as they are."""

    seen_version = version_field(_("The trade's `version`."))
    seen_counterparty_version = version_field(_("The trade's `counterparty_version`."))

    def prepare(self) -> None:
        self.initial["seen_version"] = self.record.version
        self.initial["seen_counterparty_version"] = self.record.counterparty_version


def _reached(actor: Actor, trade: Trade, fits: Callable[[Quarter], bool]) -> list[int]:
    gates = Gates(Calendar(trade.tso_id), trade.day, clock.now())
    starts = (quarter.start for quarter in trade.quarters if fits(quarter))
    return [start for start in starts if actor.is_staff or gates.is_open(start)]


def _answer(
    name: str, label: Any, operation: Any, fits: Callable[[Quarter], bool], **options: Any
) -> Command:
    def consequences(actor: Actor, trade: Trade) -> Iterator[str]:
        if starts := _reached(actor, trade, fits):
            about = {"party": trade.party, "spans": spans_label(starts, QUARTER_S)}
            yield _("It changes the report of %(party)s at %(spans)s.") % about

    return Command(
        name,
        label,
        operation,
        AnswerForm,
        offered=lambda actor, trade: bool(_reached(actor, trade, fits)),
        consequences=consequences,
        **options,
    )


TRADES = Commands(
    "trades:trades",
    Subject(Trade, "trade_id"),
    Command(
        NEW,
        _("Report a trade"),
        reporting.report_trade,
        TradeForm,
        about=None,
        lead=_("Other quarters stay as they are. The counterparty sees the figures at once."),
        tone="primary",
        leads_to_result=True,
        done=_("The report is in."),
    ),
    Command(
        "upload",
        _("Report by file"),
        reporting.report_trade_file,
        TradeFileForm,
        about=None,
        lead=_(
            "Columns: counterparty, zone, kind (purchase or sale), start, end, mwh, and where the "
            "terms ask for them retailer and counterparty_retailer. The MWh are those of the "
            "whole row. Quarters that the file does not name stay as they are."
        ),
        leads_to_result=True,
        done=_("The reports are in."),
    ),
    _answer(
        "accept",
        _("Accept their figures"),
        reporting.accept_trade,
        needs_answer,
        lead=_("The report takes the counterparty's figure wherever that has one."),
        tone="primary",
        done=_("The counterparty's figures are accepted."),
    ),
    _answer(
        "deny",
        _("Deny"),
        reporting.deny_trade,
        lambda quarter: quarter.counted.rests_on(Outcome.ONLY_OTHER),
        lead=_("Reports 0 where only the counterparty has a figure, so that nothing counts there."),
        done=_("The trade is denied."),
    ),
    _answer(
        "withdraw",
        _("Withdraw the report"),
        reporting.withdraw_trade,
        lambda quarter: quarter.own_wh is not None,
        lead=_("The counterparty's figures then count alone. To cancel a trade, report 0 instead."),
        tone="danger",
        done=_("The report is withdrawn."),
    ),
)
