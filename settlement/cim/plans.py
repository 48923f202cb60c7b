"""A BSP's reserve plans, and a BRP's plans and trades, in schedule documents."""

from collections import defaultdict
from typing import TYPE_CHECKING, NamedTuple

from settlement.cim import reading
from settlement.cim.capacity_bids import AFRR, FCR_TYPES, product_of
from settlement.cim.codes import DIRECTIONS, Coded
from settlement.cim.reading import MEGAWATTS, Step, Unreadable
from settlement.codes import Product
from settlement.faults import BadInput, Fault
from settlement.money import divide
from settlement.periods import HOUR_S, QUARTER_S, format_utc, period_start
from settlement.trading.plans import PlanKind
from settlement.trading.sheets import MOST_FIGURES, MWH

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

RESERVE_ROOT, RESERVE_SERIES = (
    "PlannedResourceSchedule_MarketDocument",
    "PlannedResource_TimeSeries",
)
SCHEDULE_ROOT, SCHEDULE_SERIES, SCHEDULE_TYPE = "Schedule_MarketDocument", "TimeSeries", "A01"
TRADE = "A02"

_PLANNED: dict[str, tuple[Product, ...]] = {**FCR_TYPES, "A96": AFRR}
_DIRECTIONS = {code: direction for direction, code in DIRECTIONS.items()}
_PRODUCTION, _CONSUMPTION = "A01", "A04"
_UNIT = "measurement_Unit.name"


class ReservePlan(NamedTuple):
    mrid: str
    product: Product
    zone: str
    provider: Coded | None
    brp: str
    """A name or a code, or empty."""
    share: tuple[str, str]
    """Its agreement type and resource. The shares of one plan are added up."""
    hourly_w: dict[int, int]


class BalancePlan(NamedTuple):
    mrid: str
    kind: PlanKind
    zone: str
    party: Coded | None
    watts: dict[int, int]


class TradeSchedule(NamedTuple):
    mrid: str
    zone: str
    buyer: Coded
    seller: Coded
    retailers: tuple[str, str]
    """The buyer's and the seller's. Both are empty where none are named."""
    quarter_wh: dict[int, int]


class PlanReader:
    """Reads one document's series, and keeps them together within the limit of a file."""

    def __init__(self, root: "Element") -> None:
        names = ("schedule_Period.timeInterval", "schedule_Time_Period.timeInterval")
        given = [name for name in names if reading.child(root, name) is not None]
        self._span = reading.interval(root, given[0]) if given else None
        self._figures_left = MOST_FIGURES

    def reserve_plan(self, series: "Element") -> ReservePlan:
        products = reading.choice(series, "businessType", _PLANNED)
        only = DIRECTIONS[products[0].direction] if len(products) == 1 else ""
        direction = reading.choice(series, "flowDirection.direction", _DIRECTIONS, only)
        reading.choice(series, _UNIT, {"MAW": None}, "MAW")
        return ReservePlan(
            mrid=reading.identifier(series),
            product=product_of(products, direction),
            zone=_zone(series, "connecting_Domain.mRID"),
            provider=reading.coded(series, "resourceProvider_MarketParticipant.mRID"),
            brp=reading.text(series, "marketAgreement.mRID"),
            share=(
                reading.text(series, "marketAgreement.type").upper(),
                reading.text(series, "registeredResource.mRID"),
            ),
            hourly_w=self._watts(self._steps(series, "Series_Period"), HOUR_S),
        )

    def schedule(self, series: "Element") -> BalancePlan | TradeSchedule:
        known = {code: code for code in (_PRODUCTION, TRADE, _CONSUMPTION)}
        business = reading.choice(series, "businessType", known)
        mrid, zone = reading.identifier(series), _zone(series, "in_Domain.mRID", "out_Domain.mRID")
        receiver, giver = (
            reading.coded(series, f"{side}_MarketParticipant.mRID") for side in ("in", "out")
        )
        steps = self._steps(series, "Period")
        if business == TRADE:
            if not (receiver and giver):
                raise Unreadable(
                    "A trade names its buyer in in_MarketParticipant.mRID, and its seller in "
                    "out_MarketParticipant.mRID."
                )
            is_power = reading.choice(series, _UNIT, {"MAW": True, "MWH": False})
            quarter_wh = self._traded_wh(steps, is_power=is_power)
            return TradeSchedule(mrid, zone, receiver, giver, _retailers(series), quarter_wh)
        reading.choice(series, _UNIT, {"MAW": None})
        kind = PlanKind.CONSUMPTION if business == _CONSUMPTION else _production_kind(steps)
        return BalancePlan(mrid, kind, zone, receiver or giver, self._watts(steps, kind.step_s))

    def _count(self, figures: int) -> None:
        self._figures_left -= figures
        if self._figures_left < 0:
            message = f"The document passes the limit of {MOST_FIGURES:,} periods. Split it."
            raise BadInput([Fault(message)])

    def _steps(self, series: "Element", name: str) -> list[Step]:
        steps = reading.steps(series, name)
        self._count(len(steps))
        if self._span and not (self._span[0] <= steps[0].start and steps[-1].end <= self._span[1]):
            start, end = map(format_utc, self._span)
            raise Unreadable(f"The series lies outside the document's interval, {start} to {end}.")
        return steps

    def _within(self, step: Step, period_s: int) -> range:
        """Return the periods that a step fills."""
        if step.start % period_s or step.end % period_s:
            raise Unreadable(
                f"The step from {format_utc(step.start)} to {format_utc(step.end)} must fill "
                f"whole periods of {period_s // 60} minutes."
            )
        starts = range(step.start, step.end, period_s)
        self._count(len(starts) - 1)
        return starts

    def _watts(self, steps: list[Step], period_s: int) -> dict[int, int]:
        """A longer step repeats. Shorter ones must fill their period with one figure."""
        found: dict[int, int] = {}
        parts: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for step in steps:
            watts = reading.required_number(step.point, "quantity", MEGAWATTS)
            period = period_start(step.start, period_s)
            if step.end <= period + period_s:
                parts[period].append((step.end - step.start, watts))
            else:
                found |= dict.fromkeys(self._within(step, period_s), watts)
        for period, own in parts.items():
            if sum(length_s for length_s, _w in own) < period_s or len({w for _s, w in own}) > 1:
                raise Unreadable(
                    f"The plan has one figure for each {period_s // 60} minutes. Give the same "
                    f"for all of the period from {format_utc(period)}."
                )
            found[period] = own[0][1]
        return dict(sorted(found.items()))

    def _traded_wh(self, steps: list[Step], *, is_power: bool) -> dict[int, int]:
        """A step's energy is spread over its quarters as in a file, and keeps its sum."""
        found = {}
        for step in steps:
            figure = reading.required_number(step.point, "quantity", MEGAWATTS if is_power else MWH)
            wh = divide(figure * (step.end - step.start), HOUR_S) if is_power else figure
            quarters = self._within(step, QUARTER_S)
            share, remainder = divmod(wh, len(quarters))
            for number, quarter in enumerate(quarters):
                found[quarter] = share + (number < remainder)
        return found


def _zone(series: "Element", *names: str) -> str:
    zones = {reading.zone(series, name) for name in names} - {""}
    if len(zones) > 1:
        raise Unreadable(f"{' and '.join(names)} differ. A series lies within one zone.")
    if not zones:
        raise Unreadable(f"{names[0]} is missing.")
    return zones.pop()


def _production_kind(steps: list[Step]) -> PlanKind:
    for kind in (PlanKind.PRODUCTION, PlanKind.POWER):
        if all(step.end - step.start == kind.step_s for step in steps):
            return kind
    raise Unreadable("resolution: use PT60M for a production plan, or PT5M for a power plan.")


def _retailers(series: "Element") -> tuple[str, str]:
    """Without a semicolon the element is the contract's own id."""
    buyers, mark, sellers = reading.text(series, "marketAgreement.mRID").partition(";")
    return (buyers.strip(), sellers.strip()) if mark else ("", "")
