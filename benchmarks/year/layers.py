"""Which records recur at which interval, and which tables do not grow with time."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from django.apps import apps
from django.db.models import Min, Q

from portal.activation.models.bids import EnergyBid
from portal.auctions.models import Auction, Invitation
from portal.core.clock import day_of
from portal.invoices.models import Week
from portal.markets.models import Tso
from portal.obligations.models import Purchase
from settlement.periods import day_start, to_utc
from year.copying import ABOUT_ANY_RECORD, PARTS, Layer
from year.seeding import NOW

WEEKS = 52
_DAYS, _HOUR = 7 * WEEKS, timedelta(hours=1)

NOT_GROWING = {
    *("auth", "contenttypes", "sessions", "account", "mfa", "sandbox", "monitoring"),
    # Registers, which grow with the market's size and not with its age.
    *("parties", "applications", "opening"),
    *(f"markets.{n}" for n in ("Tso", "RulebookTerm", "ParameterValue", "GridArea")),
    *(f"resources.{n}" for n in ("Resource", "Tenure", "MeteringPoint", "Claim", "Cap")),
    *(f"resources.{n}" for n in ("Prequalification", "Exemption", "Group", "Proposal")),
    *("resources.Placement", "resources.Regrouping", "markets.DataProvider"),
    *(f"positions.{n}" for n in ("Owner", "Supply", "Responsibility", "TradingAccount")),
    *("positions.Addition", "auctions.StandingInput", "invoices.VatRate", "exchange.MessageCode"),
    *("collateral.Deposit", "collateral.Alert"),
    # Read by its key alone. The copies of an attachment share it.
    "core.Content",
    # One row for each TSO.
    *("activation.CoverWatch", "activation.ActivationStart", "collateral.Watch"),
    *("exchange.ReportedAvailability", "invoices.Numbering"),
}
"""Areas and models."""
_BY_DAY = (
    *("obligations.Plan", "obligations.Buyback", "trades.Trade", "trades.ProductionPlan"),
    *("auctions.InputSeries", "auctions.ExchangeRate"),
    *("activation.NeedSeries", "activation.UnitReport"),
)
_DAILY = (
    *("obligations.Transfer", "obligations.Shortfall", "resources.Outage"),
    *("activation.Restriction", "activation.MariResult"),
)
_WEEKLY = ("markets.Event", "runs.Estimate", "activation.FigureRequest", "activation.MariFailure")
_SETTLED_BY_DAY = {
    "markets.MarketDay": "tso",
    "markets.PriceSeries": "tso",
    "positions.VolumeSeries": "owner__tso",
    "positions.DeliveredSeries": "tso",
    "runs.Run": "tso",
}
_CLOSED = {
    "core.Notification.is_mailed": "true",
    "exchange.Message.state": "replace(real.state, 'waiting', 'acknowledged')",
    "obligations.Transfer.reference": "''",
    "obligations.Transfer.awaits_review": "false",
    "obligations.Transfer.state": "'confirmed'",
    "obligations.TransferHour.state": "'confirmed'",
    "obligations.TransferHour.giver_w": "coalesce(real.giver_w, real.receiver_w)",
    "obligations.TransferHour.receiver_w": "coalesce(real.giver_w, real.receiver_w)",
    "obligations.Buyback.awaits_replacement": "false",
    "obligations.ReplacementOffer.state": "'lapsed'",
    "auctions.Intervention.state": "'answered'",
    "trades.Trade.state": "'matched'",
    "activation.AvailabilityWeek.is_closed": "true",
    "activation.Heartbeat.monday": "date_trunc('week', real.sent_at - {shift})::date",
    "activation.FigureRequest.state": "'done'",
    "activation.DeliveryReport.activation": "'order-' || {id}",
    "invoices.Invoice.number": "{id}",
    "invoices.Extra.withdrawn_at": "real.created_at - {shift}",
    "collateral.Requirement.is_pending": "false",
    "collateral.Call.state": "'met'",
    "collateral.Call.open_cents": "0",
    "collateral.ReleaseRequest.state": "'declined'",
}
"""What the demo leaves open for its visitors has been seen to in the copies."""


def _recurring(interval: str, in_a_week: int, in_a_year: int, records: dict[str, Q]) -> Layer:
    return Layer(interval, in_a_week, in_a_year, records, _CLOSED)


def _of_the_first_day(label: str, column: str = "day") -> Q:
    """Copies of later days would fall on the earlier ones."""
    model: Any = apps.get_model(label)
    return Q(**{column: model._base_manager.aggregate(first=Min(column))["first"] or date.min})


def settled_days(tso: Tso, first: date, end: date) -> dict[str, Q]:
    days, span = Q(day__gte=first, day__lt=end), (to_utc(day_start(first)), to_utc(day_start(end)))
    records = {label: days & Q(**{name: tso}) for label, name in _SETTLED_BY_DAY.items()}
    return records | {"runs.ImportedRow": Q(tso=tso, start__gte=span[0], start__lt=span[1])}


def _closed_week(week: Week) -> Layer:
    first, end = week.first_day, week.first_day + timedelta(weeks=1)
    # A day's data arrives the next morning.
    arrival = [to_utc(day_start(day + timedelta(days=1))) for day in (first, end)]
    entries = apps.get_model("invoices.BankEntry").objects.filter(named__week=week)
    records = settled_days(week.tso, first, end) | {
        "invoices.Week": Q(pk=week.pk),
        "invoices.BankEntry": Q(pk__in=entries),
        "core.Import": Q(tso_id=week.tso_id, uploaded_at__range=arrival)
        | Q(pk__in=entries.values("imports")),
    }
    return _recurring("7 days", 0, WEEKS - 1, records)


def _capacity() -> Iterator[Layer]:
    def awarded_in(model: Any, condition: Q) -> Q:
        return Q(source_url__in=[own.get_absolute_url() for own in model.objects.filter(condition)])

    first_day = _of_the_first_day("auctions.Auction")
    first_month = _of_the_first_day("auctions.Invitation", "month")
    special, contract = Q(kind=Purchase.Kind.SPECIAL), Q(kind=Purchase.Kind.CONTRACT)
    day = {
        "auctions.Auction": first_day,
        "obligations.Purchase": special,
        "obligations.Award": awarded_in(Auction, first_day) | awarded_in(Purchase, special),
    }
    yield _recurring("1 day", 6, _DAYS - 1, day)
    month = {
        "auctions.Invitation": first_month,
        "obligations.Purchase": contract,
        "obligations.Award": awarded_in(Invitation, first_month) | awarded_in(Purchase, contract),
    }
    yield _recurring("1 month", 0, 11, month)


def _energy() -> Layer:
    """The last whole hour. Its copies begin where the demo's own bids end, at midnight."""
    start = NOW.replace(minute=0) - _HOUR

    def within(column: str) -> Q:
        return Q(**{f"{column}__gte": start, f"{column}__lt": start + _HOUR})

    records = {
        "activation.EnergyBid": within("start"),
        "activation.EnergySubmission": Q(
            pk__in=EnergyBid.objects.filter(within("start")).values("submission")
        ),
        "activation.Selection": within("start"),
        "activation.Order": within("start"),
        "activation.DeliveryReport": within("start"),
        "activation.Heartbeat": within("sent_at"),
        "exchange.Message": within("at"),
    }
    skipped = (start - to_utc(day_start(day_of(start)))) // _HOUR
    counts = skipped + 7 * 24, skipped + _DAYS * 24
    return Layer("1 hour", *counts, records, _CLOSED, anchor=start, skipped=skipped)


def layers() -> list[Layer]:
    """Call it on the demo as it was built."""
    days = {label: _of_the_first_day(label) for label in _BY_DAY} | dict.fromkeys(_DAILY, Q())
    days["exchange.Message"] = Q(is_outgoing=False)
    weeks = dict.fromkeys(_WEEKLY, Q()) | {
        "collateral.Requirement": Q(kind="weekly"),
        "breaches.Breach": Q(state="decided"),
        "invoices.Extra": Q(week=None),
    }
    months = dict.fromkeys(("collateral.Call", "collateral.ReleaseRequest"), Q())
    availability = "activation.AvailabilityWeek"
    return [
        _energy(),
        _recurring("1 day", 6, _DAYS - 1, days),
        *_capacity(),
        _recurring("7 days", 1, WEEKS, {availability: _of_the_first_day(availability, "monday")}),
        _recurring("7 days", 0, WEEKS - 1, weeks),
        _recurring("1 month", 0, 11, months),
        _recurring("3 months", 0, 3, {"activation.LogReport": Q()}),
        *(
            _closed_week(Week.objects.filter(tso=tso).earliest("first_day"))
            for tso in Tso.objects.all()
        ),
    ]


def growing_models() -> list[Any]:
    every = apps.get_models(include_auto_created=True)
    return [m for m in every if not {m._meta.label, m._meta.app_label} & NOT_GROWING]


def forgotten_models(layers: list[Layer]) -> list[str]:
    """Return those that are neither copied nor listed as not growing."""
    copied = {*PARTS, *ABOUT_ANY_RECORD, "core.Notification"}
    copied.update(*(layer.records for layer in layers))
    return sorted({model._meta.label for model in growing_models()} - copied)
