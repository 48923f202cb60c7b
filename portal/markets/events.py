"""Events that override the imbalance price (PRICE-8)."""

from collections.abc import Iterator
from datetime import date, datetime

from django.conf import settings
from django.db import transaction
from django.db.models import QuerySet
from django.utils import dateformat
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.formatting import moment_label
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso, mark_changed
from portal.markets.models import Event
from settlement.basis import rows
from settlement.codes import EventKind
from settlement.periods import DAY_S, day_end, day_start, days_touched, to_instant, to_utc
from settlement.rulebook import Rulebook

_RULE = "PRICE-8"


def events_between(tso_id: int, start: int, end: int) -> QuerySet[Event]:
    return Event.objects.filter(
        tso=tso_id, withdrawn_at=None, start__lt=to_utc(end), end__gt=to_utc(start)
    )


def event_rows(tso_id: int, day: date) -> Iterator[rows.Event]:
    first, after = day_start(day), day_end(day)
    for event in events_between(tso_id, first, after):
        start, end = max(first, to_instant(event.start)), min(after, to_instant(event.end))
        yield rows.Event(zone=event.zone, event=EventKind(event.kind), start=start, end=end)


def check_event(calendar: Calendar, event: rows.Event) -> None:
    if event.end <= event.start:
        raise Refused(_RULE, _("The end must come after the start."), field="end")
    if event.end - event.start > settings.KVART_INTERVAL_DAYS * DAY_S:
        message = _("An event may last %(days)d days at most.")
        raise Refused("", message % {"days": settings.KVART_INTERVAL_DAYS}, field="end")
    days = days_touched(event.start, event.end)
    for day in days:
        _check_day(calendar.require_rulebook(day, field="start"), event, day)
    for field, instant, day in (("start", event.start, days[0]), ("end", event.end, days[-1])):
        if instant % (period_s := calendar.require_rulebook(day).period_s):
            message = _("An event covers whole periods. Give a multiple of %(minutes)d minutes.")
            raise Refused(_RULE, message % {"minutes": period_s // 60}, field=field)
    other = events_between(calendar.tso_id, event.start, event.end).filter(zone=event.zone).first()
    if other:
        message = _(
            "A zone has one event at a time, and this overlaps: %(other)s. Withdraw that one, or "
            "choose a time outside it."
        )
        raise Refused(_RULE, message % {"other": describe(other)}, field="start")


def _check_day(rulebook: Rulebook, event: rows.Event, day: date) -> None:
    if event.zone not in rulebook.zones:
        message = _("Choose one of %(choices)s.") % {"choices": ", ".join(rulebook.zones)}
        raise Refused(_RULE, message, field="zone")
    if (rule := rulebook.events.get(event.event)) is None:
        message = _("%(key)s has no such event. Its events are: %(events)s.")
        known = ", ".join(rulebook.events) or _("none")
        raise Refused(_RULE, message % {"key": rulebook.key, "events": known}, field="kind")
    if rule.season and not rule.in_season(day):
        first, last = (dateformat.format(date(2000, *end), "j F") for end in rule.season)
        message = _("This event can only happen from %(first)s to %(last)s.")
        raise Refused(_RULE, message % {"first": first, "last": last}, field="start")


def describe(event: Event) -> str:
    times = {"start": moment_label(event.start), "end": moment_label(event.end)}
    return _("%(event)s from %(start)s to %(end)s") % {"event": event, **times}


@transaction.atomic
def record_event(
    *,
    actor: Actor,
    zone: str,
    kind: str,
    start: datetime,
    end: datetime,
    note: str = "",
    import_id: int | None = None,
    now: datetime,
) -> Event:
    actor.require(STAFF, Right.TRADE)
    tso = lock_tso(actor.tso_id)
    row = rows.Event(zone=zone, event=EventKind(kind), start=to_instant(start), end=to_instant(end))
    check_event(Calendar(tso.pk), row)
    event = Event.objects.create(
        tso=tso,
        zone=zone,
        kind=kind,
        start=start,
        end=end,
        note=note,
        import_id=import_id,
        created_at=now,
    )
    mark_changed(tso.pk, days_touched(row.start, row.end), _("A new event"))
    summary = _("Recorded the event: %(event)s") % {"event": describe(event)}
    audit.record("event.recorded", summary, actor=actor, subject=event, at=now)
    return event


@transaction.atomic
def withdraw_event(*, actor: Actor, event_id: int, reason: str, now: datetime) -> None:
    actor.require(STAFF, Right.TRADE)
    lock_tso(actor.tso_id)
    event = Event.objects.visible_to(actor).get(pk=event_id, withdrawn_at=None)
    if not reason:
        raise Refused("", _("Say why the event is withdrawn."), field="reason")
    event.withdrawn_at = now
    event.save(update_fields=["withdrawn_at"])
    mark_changed(
        actor.tso_id,
        days_touched(to_instant(event.start), to_instant(event.end)),
        _("A withdrawn event"),
    )
    summary = audit.with_reason(
        _("Withdrew the event: %(event)s") % {"event": describe(event)}, reason
    )
    audit.record("event.withdrawn", summary, actor=actor, subject=event, at=now)
