"""What the clock does: Monday's requirements, calls that fall due, and warnings."""

from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Min
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.collateral import calls
from portal.collateral.debts import Exposure, exposures
from portal.collateral.models import Alert, Call, Deposit, Requirement, Watch, euros
from portal.collateral.queries import positions
from portal.collateral.weekly import publish_requirements, publishing_times
from portal.core import audit
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.markets.calendar import Calendar
from portal.markets.days import lock_tso
from portal.markets.models import Tso
from settlement.entry.terms import Collateral

_MEASURED_EVERY = timedelta(minutes=15)


def _markets(now: datetime) -> list[tuple[Tso, Calendar]]:
    """Those that have opened, and take collateral."""
    today = day_of(now)
    opened = ((tso, Calendar(tso.pk)) for tso in Tso.objects.filter(first_day__lte=today))
    return [
        (tso, calendar)
        for tso, calendar in opened
        if any(r.collateral is not Collateral.NONE for r in calendar.entry(today).roles.values())
    ]


def publish(now: datetime) -> None:
    published = dict(Watch.objects.values_list("tso_id", "published_week"))
    for tso, calendar in _markets(now):
        monday = day_of(publishing_times(calendar, now)[0])
        if monday >= tso.first_day and published.get(tso.pk) != monday:
            publish_requirements(actor=Actor.system(tso.pk), now=now)


def next_publication(after: datetime) -> datetime | None:
    return min((publishing_times(c, after)[1] for _tso, c in _markets(after)), default=None)


def follow_calls(now: datetime) -> None:
    today = day_of(now)
    if (fallen_due := Requirement.objects.filter(is_pending=True, due_at__lte=now)).exists():
        fallen_due.update(is_pending=False)
    near = {"last_day__range": (today - calls.CALLED_AHEAD, today + calls.CALLED_AHEAD)}
    concerned = {
        pair
        for records in (
            Call.objects.filter(open_cents__gt=0),
            Deposit.objects.filter(state=Deposit.State.CONFIRMED, **near),
            Requirement.objects.filter(kind=Requirement.Kind.OVERRIDE, **near),
        )
        for pair in records.filter(tso__first_day__lte=today).values_list("tso_id", "party_id")
    }
    for tso_id in sorted({tso_id for tso_id, _party_id in concerned}):
        party_ids = [party_id for _tso_id, party_id in concerned]
        for position in positions(Actor.system(tso_id), today, party_ids):
            if calls.needs_review(position.cover, now):
                with transaction.atomic():
                    lock_tso(tso_id)
                    calls.review(position.party, position.role, now)


def next_due_time(after: datetime) -> datetime | None:
    found = (
        records.filter(due_at__gt=after).aggregate(first=Min("due_at"))["first"]
        for records in (
            Call.objects.filter(state=Call.State.OPEN, open_cents__gt=0),
            Requirement.objects.filter(is_pending=True),
        )
    )
    return min(filter(None, found), default=None)


def _warn(exposure: Exposure, now: datetime) -> None:
    text = _(
        "The net debt of %(party)s as %(role)s, %(debt)s, has reached %(percent)d%% "
        "of the %(posted)s that it has posted"
    )
    if not exposure.posted_cents:
        text = _("%(party)s has a net debt of %(debt)s as %(role)s, and has posted no collateral")
    names = {
        "party": exposure.party,
        "role": exposure.role.upper(),
        "debt": euros(exposure.debt_cents),
        "percent": exposure.warning,
        "posted": euros(exposure.posted_cents),
    }
    audit.announce(
        "collateral.warned",
        text % names,
        actor=Actor.system(exposure.party.tso_id),
        subject=exposure.party,
        at=now,
        party_id=exposure.party_id,
        url=reverse("collateral:account", args=[exposure.party_id]),
        to=[exposure.party_id, None],
    )


def measure(tso_id: int, now: datetime) -> None:
    """Tell both sides when a party's debt rises past a warning."""
    # Read before the lock is taken, since bids would wait for it.
    found = exposures(Actor.system(tso_id), day_of(now))
    with transaction.atomic():
        lock_tso(tso_id)
        watch = Watch.objects.get_or_create(tso_id=tso_id)[0]
        if watch.measured_at and watch.measured_at > now:
            return
        watch.measured_at = now
        watch.save(update_fields=["measured_at"])
        told = {(a.party_id, a.role): a.percent for a in Alert.objects.filter(party__tso=tso_id)}
        for exposure in found:
            if exposure.warning != (before := told.get((exposure.party_id, exposure.role), 0)):
                Alert.objects.update_or_create(
                    party=exposure.party, role=exposure.role, defaults={"percent": exposure.warning}
                )
                if exposure.warning > before:
                    _warn(exposure, now)


def warn_of_exposure(now: datetime) -> None:
    recent = Watch.objects.filter(measured_at__gt=now - _MEASURED_EVERY)
    measured = set(recent.values_list("tso_id", flat=True))
    for tso, _calendar in _markets(now):
        if tso.pk not in measured:
            measure(tso.pk, now)
