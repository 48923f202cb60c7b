"""The versions of a day's inputs. Whatever changes an input locks the TSO and says so here."""

from collections.abc import Iterable
from datetime import date

from django.db.models import F
from django.utils.translation import gettext as _

from portal.core.queries import batches
from portal.core.refusals import Conflict
from portal.markets.models import MarketDay, Tso


def lock_tso(tso_id: int) -> Tso:
    # Not a key lock, so that rows which merely refer to the TSO can still be written.
    return Tso.objects.select_for_update(no_key=True).get(pk=tso_id)


def first_market_day(tso_id: int) -> date:
    """No auction, activation or plan is due for an earlier delivery day."""
    waiting = Tso.objects.filter(pk=tso_id, waits_for_first_day=True)
    return waiting.values_list("first_day", flat=True).first() or date.min


def waiting_tsos(today: date) -> set[int]:
    """Those whose markets have not opened."""
    waiting = Tso.objects.filter(waits_for_first_day=True, first_day__gt=today)
    return set(waiting.values_list("pk", flat=True))


def open_days(tso_id: int, days: Iterable[date]) -> None:
    rows = [MarketDay(tso_id=tso_id, day=day) for day in sorted(days)]
    MarketDay.objects.bulk_create(rows, ignore_conflicts=True)


def raise_revision(tso_id: int) -> None:
    """Outdate every import that was planned before this change."""
    Tso.objects.filter(pk=tso_id).update(revision=F("revision") + 1)


def mark_changed(tso_id: int, days: Iterable[date], cause: str) -> None:
    """Raise the version of those days that are open; the others have nothing to outdate."""
    raise_revision(tso_id)
    for some in batches(sorted(set(days))):
        MarketDay.objects.filter(tso=tso_id, day__in=some).update(
            version=F("version") + 1, last_change=cause[:300]
        )


def outdate_days(tso_id: int, days: Iterable[date], cause: str) -> None:
    """As `mark_changed`, for those who only share the TSO's lock. Take no other lock after it."""
    own = MarketDay.objects.filter(tso=tso_id)
    if (touched := own.filter(day__in=set(days))).exists():
        # All pass through the first day's row, so that none waits for another's day in a ring.
        own.select_for_update(no_key=True).order_by("pk").first()
        touched.update(version=F("version") + 1, last_change=cause[:300])


def version_of(tso_id: int, day: date) -> int:
    versions = MarketDay.objects.filter(tso=tso_id, day=day).values_list("version", flat=True)
    return versions.first() or 0


def is_settled(tso_id: int, day: date) -> bool:
    return MarketDay.objects.filter(tso=tso_id, day=day, settled_version__isnull=False).exists()


def lock_day(tso_id: int, day: date, *, seen_version: int | None) -> MarketDay:
    """Lock the TSO for a change to one day, unless the day changed after it was looked at."""
    lock_tso(tso_id)
    market_day = MarketDay.objects.get_or_create(tso_id=tso_id, day=day)[0]
    if seen_version is not None and seen_version != market_day.version:
        raise Conflict(
            _("The day's figures were changed while you edited. Check them, and save again.")
        )
    return market_day
