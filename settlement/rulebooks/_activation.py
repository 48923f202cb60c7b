"""Energy bids and activation in each country."""

from dataclasses import replace

from settlement.activation.terms import ActivationTerms, DayAheadTie
from settlement.codes import ActivationKind
from settlement.money import MEGA
from settlement.parameters import Parameter
from settlement.rulebooks._auctions import time_of_day, within
from settlement.rulebooks._common import DECIDED
from settlement.rulebooks._entry import figure

_SE, _SE27 = "Swedish terms 2024, article", "Swedish changes 2027, article"
_NO, _DK = "Norwegian terms 2026, article", "Danish regulation C2, section"
_AS_IN_NORWAY = "Assumed as in the Norwegian terms"
_ORDINARY = (ActivationKind.SCHEDULED, ActivationKind.DIRECT)


# fmt: off
def _bids(
    source: str, *, opens: str, gate: str, price: str, least: str = "1", most: str = "9999"
) -> tuple[Parameter, ...]:
    def limit(name: str, label: str, default: str, unit: str, high: int) -> Parameter:
        return within(1, high, figure(name, label, "ACT-1", default, unit, source))

    limits = (
        limit("energy_gate_minutes", "Energy bids close before the period", gate, "minutes", 600),
        limit("least_energy_bid", "Smallest energy bid", least, "MW", 9_999),
        limit("largest_energy_bid", "Largest energy bid", most, "MW", 9_999),
        limit("energy_price_limit", "Highest price of an energy bid", price, "/MWh", 999_999),
    )
    if not opens:
        return limits
    return time_of_day("energy_bids_open", "Energy bids open", "ACT-1", opens, source), *limits


def _orders(lead_source: str, answer_source: str = _AS_IN_NORWAY) -> tuple[Parameter, ...]:
    lead = "Scheduled activation before the period"
    answer, beat = "Time to answer an order", "Time between heartbeats"
    return (
        within(60, 900, figure("scheduled_lead_seconds", lead, "ACT-4", "450", "s", lead_source)),
        within(10, 600, figure("answer_seconds", answer, "ACT-6", "120", "s", answer_source)),
        within(5, 1_440, figure("heartbeat_minutes", beat, "ACT-6", "15", "minutes", DECIDED)),
    )


def _due(clock: str, rule: str, source: str) -> Parameter:
    return time_of_day("energy_bids_due", "Bids behind a reserve are due", rule, clock, source)


_SWEDISH_REPORTS = figure(
    "connection_point_days", "Time for which figures per connection point can be asked for",
    "ACT-9", "90", "days", f"{_SE} 20–22",
)
_EXCLUSIVE_GROUPS = within(0, 9_999, figure(
    "most_exclusive_groups", "Most exclusive groups that a BSP may have in a period", "ACT-3",
    "9999", "groups", f"{_SE27} 20.6",
))
_NORWEGIAN_FIGURES = (
    _due("21:30", "OBL-7", f"{_NO} 32, 61.2"),
    within(0, 100, figure(
        "least_availability", "Least share of a week's heartbeats answered", "ACT-6", "99", "%",
        f"{_NO} 68.3",
    )),
    *(
        within(1, 60, figure(f"mfrr_d_{name}_minutes", label, "ACT-10", default, "minutes", source))
        for name, label, default, source in (
            ("usual_activation", "mFRR-D's activation time unless stated", "5", f"{_NO} 80.3"),
            ("longest_deactivation", "mFRR-D's longest deactivation", "15", f"{_NO} 85.5"),
        )
    ),
)
_DANISH_DUE = _due("17:00", "BID-9", f"{_DK} 2.1–2")
# fmt: on

SWEDEN = ActivationTerms(
    parameters=(
        *_bids(f"{_SE} 15b", opens="13:00", gate="45", price="10000"),
        *_orders(f"{_SE} 15b.13"),
        _SWEDISH_REPORTS,
    ),
    operator_eic="10X1001A1001A418",
    control_area_eic="10YSE-1--------K",
    day_ahead_tie=DayAheadTie.AT_OR_BEYOND,
    limits_follow_intraday_cap=True,
    ordered_kinds=(*_ORDINARY, ActivationKind.PERIOD_SHIFT),
    bars_for_congestion_only=True,
    voids_unqualified_objects=True,
    asks_delivery_reports=True,
)
SWEDEN_WITH_MARI = replace(
    SWEDEN,
    parameters=(
        *_bids(f"{_SE27} 20", opens="12:00", gate="25", price="15000"),
        *_orders(f"{_SE27} 20"),
        _EXCLUSIVE_GROUPS,
        _SWEDISH_REPORTS,
    ),
    day_ahead_tie=DayAheadTie.NONE,
    keeps_unit_minimum=True,
    selects_elsewhere=True,
)
NORWAY = ActivationTerms(
    parameters=(
        *_bids(f"{_NO} 61–62", opens="13:00", gate="45", price="10000"),
        *_orders(f"{_NO} 65.1a", f"{_NO} 59.1b"),
        *_NORWEGIAN_FIGURES,
    ),
    operator_eic="10X1001A1001A38Y",
    control_area_eic="10YNO-0--------C",
    day_ahead_tie=DayAheadTie.BEYOND,
    bundles_stay_in_a_group=True,
    step_w=MEGA // 10,
    ordered_kinds=(*_ORDINARY, ActivationKind.PERIOD_SHIFT, ActivationKind.FASTER),
    cover_allows_direct=True,
    reprices_bids=True,
)
DENMARK_HOURLY = ActivationTerms(
    parameters=(
        *_bids(f"{_DK} 2.2", opens="", gate="45", price="37500", least="5", most="50"),
        *_orders(DECIDED),
        _DANISH_DUE,
    ),
    operator_eic="10X1001A1001A248",
    control_area_eic="10Y1001A1001A796",
    neighbours=(("DK1", "DK2"),),
    day_ahead_tie=DayAheadTie.AT_OR_BEYOND,
    has_price_floor=False,
    takes_euro_bids=True,
)
DENMARK = replace(
    NORWAY,
    parameters=(
        *_bids(_AS_IN_NORWAY, opens="13:00", gate="45", price="10000"),
        *_orders(_AS_IN_NORWAY),
        _DANISH_DUE,
    ),
    operator_eic=DENMARK_HOURLY.operator_eic,
    control_area_eic=DENMARK_HOURLY.control_area_eic,
    neighbours=DENMARK_HOURLY.neighbours,
)
