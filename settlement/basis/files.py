"""The files of a basis and their columns: one description, for reading and for writing."""

from dataclasses import dataclass

from settlement import codes
from settlement.basis import rows
from settlement.money import CENT_DECIMALS, MAX_PRICE_CENTS, MAX_W, MAX_WH, MEGA, MEGA_DECIMALS
from settlement.periods import HOUR_S, QUARTER_S
from settlement.reading.columns import (
    CodeColumn,
    Column,
    NumberColumn,
    TableSpec,
    TextColumn,
    TimeColumn,
)


@dataclass(frozen=True, slots=True)
class RowFile(TableSpec):
    """A file whose rows become `Row` objects, in the `Basis` field of the same name."""

    row_type: type[rows.Row]
    step_s: int
    """`start` and `end` are multiples of this."""
    key: tuple[str, ...]
    """The columns that, with the period, say what a row is about."""
    partial: bool = False
    """An empty cell gives no value, so another row may give it."""

    @property
    def value_columns(self) -> list[Column]:
        return [c for c in self.columns if c.name not in (*self.key, "start", "end")]


def _price(
    name: str, field: str, *, per: str = "MWh", required: bool = False, bid: bool = False
) -> NumberColumn:
    return NumberColumn(
        name,
        field=field,
        required=required,
        unit=f"/{per}",
        decimals=CENT_DECIMALS,
        minimum=-MAX_PRICE_CENTS,
        maximum=MAX_PRICE_CENTS,
        rounded=not bid,
    )


def _mwh(name: str, field: str, *, signed: bool, required: bool = True) -> NumberColumn:
    return NumberColumn(
        name,
        field=field,
        required=required,
        unit="MWh",
        decimals=MEGA_DECIMALS,
        minimum=-MAX_WH if signed else 0,
        maximum=MAX_WH,
    )


def _mw(*, minimum_w: int = 0, bid: bool) -> NumberColumn:
    return NumberColumn(
        "mw",
        field="w",
        unit="MW",
        decimals=MEGA_DECIMALS,
        minimum=minimum_w,
        maximum=MAX_W,
        rounded=not bid,
    )


def _products(*reserves: codes.Reserve) -> CodeColumn:
    return CodeColumn("product", tuple(p for p in codes.Product if p.reserve in reserves))


_SPAN: tuple[Column, ...] = (TimeColumn("start"), TimeColumn("end"))
_ZONE = CodeColumn("zone", codes.ZONES)
_PRODUCT = _products(*codes.Reserve)
_BSP = TextColumn("bsp")
_BRP = TextColumn("brp")
_CAUSE = CodeColumn("cause", tuple(codes.Cause), required=False)

PARTY_COLUMNS = ("bsp", "brp", "from_bsp", "to_bsp")

PARAMETERS = TableSpec(
    "parameters",
    (
        TextColumn("name"),
        NumberColumn(
            "value", unit="", decimals=6, minimum=-(10**12), maximum=10**12, rounded=False
        ),
    ),
)
ENERGY = TableSpec(
    "energy",
    (_BRP, _ZONE, CodeColumn("kind", codes.ENERGY_KINDS), *_SPAN, _mwh("mwh", "wh", signed=True)),
)
DAY_AHEAD = RowFile(
    "day_ahead",
    (_ZONE, *_SPAN, _price("price", "price_cents", required=True)),
    rows.DayAhead,
    QUARTER_S,
    key=("zone",),
)
PRICE_AREAS = RowFile(
    "price_areas",
    (_ZONE, *_SPAN, TextColumn("area", required=False)),
    rows.PriceArea,
    QUARTER_S,
    key=("zone",),
)
REGULATION = RowFile(
    "regulation",
    (
        _ZONE,
        *_SPAN,
        CodeColumn("direction", tuple(codes.Direction), required=False),
        _price("up_price", "up_cents"),
        _price("down_price", "down_cents"),
        _price("afrr_up_price", "afrr_up_cents"),
        _price("afrr_down_price", "afrr_down_cents"),
        _price("imbalance_price", "imbalance_cents"),
    ),
    rows.Regulation,
    QUARTER_S,
    key=("zone",),
    partial=True,
)
MARI = RowFile(
    "mari",
    (
        _ZONE,
        *_SPAN,
        CodeColumn("scheduled_direction", tuple(codes.Direction), required=False),
        _price("scheduled_price", "scheduled_cents"),
        _price("direct_up_price", "direct_up_cents"),
        _price("direct_down_price", "direct_down_cents"),
        _mwh("scheduled_mwh", "scheduled_wh", signed=True, required=False),
        _mwh("direct_up_mwh", "direct_up_wh", signed=False, required=False),
        _mwh("direct_down_mwh", "direct_down_wh", signed=False, required=False),
    ),
    rows.Mari,
    QUARTER_S,
    key=("zone",),
    partial=True,
)
EVENTS = RowFile(
    "events",
    (_ZONE, *_SPAN, CodeColumn("event", tuple(codes.EventKind))),
    rows.Event,
    QUARTER_S,
    key=("zone",),
)
ACTIVATIONS = RowFile(
    "activations",
    (
        TextColumn("id"),
        _BSP,
        _BRP,
        _ZONE,
        _products(codes.Reserve.AFRR, codes.Reserve.MFRR, codes.Reserve.MFRR_D),
        CodeColumn("kind", tuple(codes.ActivationKind)),
        CodeColumn("purpose", tuple(codes.Purpose)),
        *_SPAN,
        _mw(minimum_w=1, bid=True),
        _price("price", "price_cents", bid=True),
        CodeColumn("side", tuple(codes.Side), required=False, default=codes.Side.PRODUCTION),
        CodeColumn("cause", (codes.Cause.GRID,), required=False),
    ),
    rows.Activation,
    1,
    key=("id",),
)
DELIVERIES = RowFile(
    "deliveries",
    (TextColumn("activation"), _BRP, *_SPAN, _mwh("mwh", "wh", signed=True)),
    rows.Delivery,
    1,
    key=("activation", "brp"),
)
CAPACITY_PRICES = RowFile(
    "capacity_prices",
    (
        _ZONE,
        _PRODUCT,
        CodeColumn("auction", tuple(a for a in codes.Auction if a is not codes.Auction.SPECIAL)),
        *_SPAN,
        _price("price", "price_cents", per="MW", required=True),
    ),
    rows.CapacityPrice,
    HOUR_S,
    key=("zone", "product", "auction"),
)
AWARDS = RowFile(
    "awards",
    (
        _BSP,
        _ZONE,
        _PRODUCT,
        CodeColumn("auction", tuple(codes.Auction)),
        *_SPAN,
        _mw(bid=True),
        _price("price", "price_cents", per="MW", bid=True),
    ),
    rows.Award,
    HOUR_S,
    key=("bsp", "zone", "product", "auction"),
)
BUYBACKS = RowFile(
    "buybacks",
    (
        _BSP,
        _ZONE,
        _PRODUCT,
        *_SPAN,
        _mw(bid=True),
        _price("special_price", "special_cents", per="MW", bid=True),
    ),
    rows.Buyback,
    HOUR_S,
    key=("bsp", "zone", "product"),
)
TRANSFERS = RowFile(
    "transfers",
    (
        TextColumn("from_bsp"),
        TextColumn("to_bsp"),
        _PRODUCT,
        CodeColumn("from_zone", codes.ZONES),
        CodeColumn("to_zone", codes.ZONES),
        *_SPAN,
        _mw(bid=True),
        CodeColumn("confirmed", tuple(codes.Answer), required=False, default=codes.Answer.NO),
    ),
    rows.Transfer,
    HOUR_S,
    key=("from_bsp", "to_bsp", "product", "from_zone", "to_zone"),
)
AVAILABILITY = RowFile(
    "availability",
    (_BSP, _ZONE, _PRODUCT, *_SPAN, _mw(bid=False), _CAUSE),
    rows.Availability,
    QUARTER_S,
    key=("bsp", "zone", "product"),
)
FCR_PLANS = RowFile(
    "fcr_plans",
    (_BSP, _BRP, _ZONE, _products(codes.Reserve.FCR), *_SPAN, _mw(bid=False)),
    rows.FcrPlan,
    QUARTER_S,
    key=("bsp", "brp", "zone", "product"),
)
FREQUENCY = RowFile(
    "frequency",
    (
        *_SPAN,
        NumberColumn(
            "hz", field="microhertz", unit="Hz", decimals=6, minimum=40 * MEGA, maximum=60 * MEGA
        ),
    ),
    rows.Frequency,
    QUARTER_S,
    key=(),
)

ROW_FILES = (
    DAY_AHEAD,
    PRICE_AREAS,
    REGULATION,
    MARI,
    EVENTS,
    ACTIVATIONS,
    DELIVERIES,
    CAPACITY_PRICES,
    AWARDS,
    BUYBACKS,
    TRANSFERS,
    AVAILABILITY,
    FCR_PLANS,
    FREQUENCY,
)
