"""One period's selection: gather and compute outside any transaction, then store and order."""

import logging
import time
from datetime import datetime, timedelta
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from portal.activation.models.selections import Selection, SelectionFiles
from portal.activation.orders.placing import Draft, place_orders
from portal.activation.selecting.gather import Gathered
from portal.activation.selecting.needs import DayNeeds
from portal.core import audit
from portal.core.access import Actor
from portal.core.formatting import megawatts
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso, outdate_days
from settlement.activation.selecting.engine import select
from settlement.activation.selecting.files import folder_files, result_files
from settlement.activation.selecting.rows import Outcome, ZoneResult
from settlement.activation.terms import ordering_time
from settlement.clearing.rows import ClearingFailed
from settlement.codes import ActivationKind, Direction
from settlement.console import without_cycle_collection
from settlement.faults import BadInput
from settlement.periods import delivery_day, to_instant, to_utc
from settlement.writing.tables import zip_bytes

logger = logging.getLogger(__name__)

TIME_LIMIT_S = 15
_PREPARATION_S = 150
"""A BSP starts to ramp this long after the order is due. Later it could not follow the profile."""
_TICK_S = 10

State = Selection.State


def too_late(calendar: Calendar, start: int) -> int:
    """From this instant a period's scheduled activations are no longer sent."""
    due = ordering_time(start, calendar.figures(delivery_day(start)))
    return min(due + _PREPARATION_S, start)


@without_cycle_collection()
def select_period(
    calendar: Calendar, start: int, now: datetime, *, read_at_s: float | None = None
) -> Selection:
    """Select and order a period's bids, unless that is done. Its ordering time must have come.

    `read_at_s` is the monotonic time at which `now` was read, if other work has come between.
    """
    began_s = time.monotonic() if read_at_s is None else read_at_s

    def moment() -> datetime:
        # A long search must not eat the BSPs' time to answer. Less than a tick is no delay.
        return now + timedelta(seconds=(time.monotonic() - began_s) // _TICK_S * _TICK_S)

    def is_late() -> bool:
        return to_instant(moment()) >= too_late(calendar, start)

    computed = None if is_late() else _compute(calendar, start, now)
    with transaction.atomic():
        lock_tso(calendar.tso_id)
        if made := Selection.objects.filter(tso=calendar.tso_id, start=to_utc(start)).first():
            return made
        # What was stored during the search bears a later time than `now`, and counts all the same.
        latest = moment() + timedelta(seconds=2 * _TICK_S)
        if isinstance(computed, _Computed) and not computed.still_holds(latest):
            computed = _compute(calendar, start, latest)  # Under the lock, so for the last time.
        if computed is None or is_late():
            return _store_nothing(calendar, start, State.LATE, moment())
        if isinstance(computed, str):
            return _store_nothing(calendar, start, State.FAILED, moment(), computed)
        return _store(computed, moment())


class _Computed:
    def __init__(self, gathered: Gathered, outcome: Outcome) -> None:
        self.gathered, self.outcome = gathered, outcome
        pairs = zip(gathered.candidates, outcome.awards, strict=True)
        self.taken = [(candidate, award.w) for candidate, award in pairs if award.w]
        self.files = SelectionFiles(
            folder_zip=zip_bytes(folder_files(gathered.folder)),
            result_zip=zip_bytes(result_files(outcome)),
            bars=gathered.bars,
        )

    def still_holds(self, now: datetime) -> bool:
        return self.gathered.still_holds_for((candidate for candidate, _w in self.taken), now)


def _compute(calendar: Calendar, start: int, now: datetime) -> _Computed | str:
    """Return the cause where the engine gives no answer."""
    gathered = Gathered(calendar, start, now)
    try:
        outcome = select(gathered.folder, gathered.rulebook, time_limit_s=TIME_LIMIT_S)
    except (BadInput, ClearingFailed) as failure:
        logger.exception("The selection for %s failed", to_utc(start))
        return str(failure)
    return _Computed(gathered, outcome)


def _create(calendar: Calendar, start: int, now: datetime, **fields: Any) -> Selection:
    rulebook = calendar.require_rulebook(delivery_day(start))
    return Selection.objects.create(
        tso_id=calendar.tso_id,
        start=to_utc(start),
        end=to_utc(start + rulebook.period_s),
        rulebook=rulebook.key,
        selected_at=now,
        **fields,
    )


def _store(computed: _Computed, now: datetime) -> Selection:
    gathered, outcome = computed.gathered, computed.outcome
    calendar, start, end = gathered.calendar, gathered.start, gathered.end
    selection = _create(
        calendar,
        start,
        now,
        state=State.UNMET if any(zone.unmet_w for zone in outcome.zones) else State.MET,
        zone_rows=outcome.zones,
        border_rows=outcome.borders,
        bid_count=len(outcome.awards),
        order_count=len(computed.taken),
        is_proven=outcome.is_proven,
    )
    computed.files.selection = selection
    computed.files.save(force_insert=True)
    actor = Actor.system(calendar.tso_id)
    drafts = [
        Draft(candidate.bid, ActivationKind.SCHEDULED, start, end, w, candidate.price_cents or 0)
        for candidate, w in computed.taken
    ]
    _report(selection, now)
    place_orders(actor=actor, drafts=drafts, now=now, selection_id=selection.pk)
    outdate_days(calendar.tso_id, [delivery_day(start)], "Selection of energy bids")
    return selection


def _store_nothing(
    calendar: Calendar, start: int, state: str, now: datetime, failure: str = ""
) -> Selection:
    rulebook = calendar.require_rulebook(day := delivery_day(start))
    needs_w = DayNeeds(calendar.tso_id, rulebook, day).needs_w(start)
    zones = [ZoneResult(zone, needs_w.get(zone)) for zone in rulebook.zones]
    selection = _create(calendar, start, now, state=state, zone_rows=zones, failure=failure)
    _report(selection, now)
    return selection


def unmet_label(selection: Selection) -> str:
    return ", ".join(
        _("%(mw)s MW %(direction)s in %(zone)s")
        % {"mw": megawatts(abs(z.unmet_w)), "direction": Direction.of(z.unmet_w), "zone": z.zone}
        for z in selection.zones
        if z.unmet_w
    )


def alerts(selection: Selection) -> list[str]:
    """Return what staff should know of a selection."""
    found = []
    if selection.state == State.LATE:
        found.append(_("Its time had passed when a worker reached it, so nothing was ordered."))
    elif selection.state == State.FAILED:
        found.append(_("It failed, and nothing was ordered: %s") % selection.failure)
    if selection.unmet_w:
        found.append(_("This need is not met: %s.") % unmet_label(selection))
    if not selection.is_proven:
        found.append(_("The time limit ended the search, so a better selection may exist."))
    return found


def _was_missed_at_an_earlier_report(selection: Selection) -> bool:
    missed_at = to_utc(too_late(Calendar(selection.tso_id), to_instant(selection.start)))
    late = Selection.objects.filter(tso=selection.tso_id, state=State.LATE)
    return late.filter(selected_at__gte=missed_at).exclude(pk=selection.pk).exists()


def _report(selection: Selection, now: datetime) -> None:
    told = alerts(selection)
    ordered = _("Ordered %(up)s MW up and %(down)s MW down.")
    ordered %= {"up": megawatts(selection.up_w), "down": megawatts(selection.down_w)}
    # After an outage staff hear of the first period that was missed, and not of each.
    repeats = selection.state == State.LATE and _was_missed_at_an_earlier_report(selection)
    audit.announce(
        f"selection.{selection.state}",
        " ".join([f"{selection}.", *([ordered] if selection.has_result else []), *told]),
        actor=Actor.system(selection.tso_id),
        subject=selection,
        at=now,
        to=[None] if told and not repeats else [],
    )
