"""The share of each week's heartbeats that a BSP answered in time (ACT-6)."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from math import ceil

from django.db import transaction
from django.db.models import Count, Exists, OuterRef, Q
from django.utils.translation import gettext as _

from portal.activation.models.heartbeats import AvailabilityWeek, Heartbeat
from portal.core import audit
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso
from settlement.money import format_fixed

State = Heartbeat.State
_COUNTS = {
    f"{state}_count": Count("pk", filter=Q(state=state))
    for state in (State.ANSWERED, State.MISSED, State.UNCOUNTED)
}


def recount(calendar: Calendar, changed: Sequence[Heartbeat]) -> None:
    """Count the weeks of these heartbeats again. The caller holds their parties' or TSO's lock."""
    heartbeats = Heartbeat.objects.filter(
        party__in={h.party_id for h in changed}, monday__in={h.monday for h in changed}
    )
    weeks = []
    for counts in heartbeats.order_by().values("party_id", "monday").annotate(**_COUNTS):
        # Sunday's, so that terms which begin within the week are not overlooked.
        least = calendar.figures(counts["monday"] + timedelta(days=6)).get("least_availability")
        required = None if least is None else ceil(least * 100)
        weeks.append(
            AvailabilityWeek(tso_id=calendar.tso_id, required_hundredths=required, **counts)
        )
    AvailabilityWeek.objects.bulk_create(
        weeks,
        update_conflicts=True,
        unique_fields=["party", "monday"],
        update_fields=[*_COUNTS, "required_hundredths"],
    )


def close_weeks(now: datetime) -> None:
    """Tell both sides of a week that has ended below the requirement."""
    waiting = Heartbeat.objects.waiting().filter(party=OuterRef("party"), monday=OuterRef("monday"))
    ended = AvailabilityWeek.objects.filter(
        ~Exists(waiting.filter(was_interrupted=False)),
        is_closed=False,
        monday__lte=day_of(now) - timedelta(days=7),
    )
    for tso_id in sorted(set(ended.values_list("tso", flat=True))):
        with transaction.atomic():
            lock_tso(tso_id)
            for week in ended.filter(tso=tso_id).select_related("party"):
                if week.falls_short:
                    _announce_shortfall(week, now)
            ended.filter(tso=tso_id).update(is_closed=True)


def _announce_shortfall(week: AvailabilityWeek, now: datetime) -> None:
    text = _(
        "%(week)s: %(party)s answered %(answered)d of %(counted)d heartbeats in time, "
        "which is %(share)s%%. The terms require %(required)s%% (ACT-6)."
    )
    about = {
        "week": week,
        "party": week.party.name,
        "answered": week.answered_count,
        "counted": week.answered_count + week.missed_count,
        "share": format_fixed(week.share_hundredths or 0, 2),
        "required": format_fixed(week.required_hundredths or 0, 2),
    }
    audit.announce(
        "availability.unmet",
        text % about,
        actor=Actor.system(week.tso_id),
        subject=week,
        at=now,
        party_id=week.party_id,
        to=[week.party_id, None],
    )
