"""Market time (TIME-1, TIME-2). An instant is whole seconds since 1970 UTC."""

from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import lru_cache
from zoneinfo import ZoneInfo

QUARTER_S = 900
HOUR_S = 3_600
DAY_S = 86_400

MARKET_TIME = ZoneInfo("Europe/Stockholm")
SWEDISH_NORMAL_TIME = timezone(timedelta(hours=1))

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def to_instant(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(seconds=1)


def to_utc(instant: int) -> datetime:
    return _EPOCH + timedelta(seconds=instant)


def to_local(instant: int) -> datetime:
    return to_utc(instant).astimezone(MARKET_TIME)


@lru_cache(maxsize=65_536)
def delivery_day(instant: int) -> date:
    return to_local(instant).date()


def local_instant(day: date, clock: time) -> int:
    """Return the instant at which market clocks first show `clock` on `day`."""
    return to_instant(datetime.combine(day, clock, MARKET_TIME))


@lru_cache(maxsize=4_096)
def day_start(day: date) -> int:
    return local_instant(day, time())


def day_end(day: date) -> int:
    return day_start(day + timedelta(days=1))


def day_periods(day: date, period_s: int = QUARTER_S) -> range:
    """Return the starts of a delivery day's periods.

    >>> [len(day_periods(date(2026, month, day))) for month, day in [(3, 29), (6, 24), (10, 25)]]
    [92, 96, 100]
    """
    return range(day_start(day), day_end(day), period_s)


def days_between(first: date, last: date) -> list[date]:
    """Return the days from `first` to `last`, both included."""
    return [first + timedelta(days=n) for n in range((last - first).days + 1)]


def days_touched(start: int, end: int) -> list[date]:
    """Return the delivery days that the half-open interval overlaps."""
    return days_between(delivery_day(start), delivery_day(end - 1))


def period_start(instant: int, period_s: int) -> int:
    return instant - instant % period_s


def periods_touched(start: int, end: int, period_s: int) -> range:
    """Return the starts of the periods that the half-open interval overlaps."""
    return range(period_start(start, period_s), end, period_s)


def overlap_s(start: int, end: int, period: int, period_s: int) -> int:
    return max(0, min(end, period + period_s) - max(start, period))


def has_passed(deadline: datetime, *, arrived: datetime) -> bool:
    """A deadline has passed at its own instant."""
    # Two local times compare by their clock faces, which is wrong in October's repeated hour.
    return arrived.astimezone(UTC) >= deadline.astimezone(UTC)


@lru_cache(maxsize=65_536)
def format_utc(instant: int) -> str:
    """Write an instant in ISO 8601, with seconds only where it has any.

    >>> format_utc(1_782_252_000), format_utc(1_782_252_030)
    ('2026-06-23T22:00Z', '2026-06-23T22:00:30Z')
    """
    precision = "seconds" if instant % 60 else "minutes"
    return to_utc(instant).replace(tzinfo=None).isoformat(timespec=precision) + "Z"


def format_local(instant: int) -> str:
    """Write an instant as market time with its offset, as messages name it."""
    return to_local(instant).isoformat(timespec="seconds" if instant % 60 else "minutes")


@lru_cache(maxsize=65_536)
def clock_label(instant: int) -> str:
    """Return the market clock's reading, with the season where the reading comes twice.

    >>> [clock_label(start) for start in day_periods(date(2026, 10, 25), HOUR_S)[1:5]]
    ['01:00', '02:00 CEST', '02:00 CET', '03:00']
    """
    local = to_local(instant)
    repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
    return local.strftime("%H:%M %Z" if repeated else "%H:%M")
