"""The capacity markets that several rulebooks share, and their dated figures."""

from dataclasses import replace
from decimal import Decimal

from settlement.bidding.terms import Market, MarketKey
from settlement.codes import Auction, Reserve
from settlement.money import MEGA
from settlement.parameters import Parameter
from settlement.rulebooks._common import DECIDED
from settlement.rulebooks._entry import figure

FRR = Market(
    key=MarketKey.FRR, auction=Auction.MAIN, reserves=(Reserve.AFRR, Reserve.MFRR), step_w=MEGA
)


def within(low: float, high: float, parameter: Parameter) -> Parameter:
    return replace(parameter, allowed=(Decimal(str(low)), Decimal(str(high))))


def time_of_day(name: str, label: str, rule: str, clock: str, source: str) -> Parameter:
    hours, minutes = map(int, clock.split(":"))
    label = f"{label}, counted from 00:00 on the day before delivery"
    return within(0, 1_439, figure(name, label, rule, str(60 * hours + minutes), "minutes", source))


# fmt: off
def market_figures(
    key: MarketKey, source: str, *, gate: str, results: str, indivisible_mw: str, block: str = ""
) -> tuple[Parameter, ...]:
    found = (
        time_of_day(f"{key}_gate", f"{key.label}: gate", "BID-1", gate, source),
        time_of_day(f"{key}_results", f"{key.label}: results", "PUB-1", results, source),
        figure(f"{key}_indivisible_mw", f"{key.label}: largest indivisible volume", "BID-2",
               indivisible_mw, "MW", source),
    )
    if not block:
        return found
    longest = figure(f"{key}_block_hours", f"{key.label}: longest block", "BID-4", block,
                     "hours", source)
    return (*found, within(1, 25, longest))


def shared_figures(source: str) -> tuple[Parameter, ...]:
    return (
        within(2, 31, figure("auction_opening_days", "Opening of bidding before the delivery day",
                             "BID-1", "7", "days", source)),
        *market_figures(MarketKey.FRR, source, gate="07:30", results="09:00", indivisible_mw="50"),
        within(0, 1, figure("border_share", "Share of a border that reserves may use",
                            "CLR-4", "0.1", "", source)),
        within(0, 1, figure("border_shortage_share", "Share of a border that may avoid a shortage",
                            "CLR-4", "0.2", "", source)),
        within(1, 1_000, figure("unusual_price_factor", "Factor beyond recent prices that is "
                                "unusual", "BID-2", "3", "", DECIDED)),
        within(0, 1_440, figure("bid_reminder_minutes", "Reminder before a gate",
                                "BID-1", "120", "minutes", DECIDED)),
    )
# fmt: on
