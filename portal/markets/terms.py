"""Operations on a TSO's details, rulebooks and parameters."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime

from django.db import transaction
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar, InForce
from portal.markets.days import lock_tso, mark_changed
from portal.markets.models import MarketDay, ParameterValue, RulebookTerm, Tso
from settlement.money import MEGA


@transaction.atomic
def change_tso(*, actor: Actor, name: str, first_day: date, now: datetime) -> Tso:
    actor.require(STAFF, Right.ADMINISTER)
    tso = lock_tso(actor.tso_id)
    Calendar(tso.pk).require_rulebook(first_day, field="first_day")
    changes = {_("Name"): (tso.name, name), _("First day"): (tso.first_day, first_day)}
    tso.name, tso.first_day = name, first_day
    tso.save(update_fields=["name", "first_day"])
    summary = _("Changed the TSO's details")
    audit.record("tso.changed", summary, actor=actor, subject=tso, at=now, changes=changes)
    return tso


@contextmanager
def _changing_terms(actor: Actor, reason: str) -> Iterator[Tso]:
    """Outdate the days whose terms the block changes. Settled ones need a reason."""
    actor.require(STAFF, Right.ADMINISTER)
    with transaction.atomic():
        tso = lock_tso(actor.tso_id)
        days = list(MarketDay.objects.filter(tso=tso).order_by("day"))

        def terms_by_day() -> list[object]:
            calendar = Calendar(tso.pk)
            return [
                (calendar.rulebook(day), calendar.parameter_values(day), calendar.fee_cents(day))
                for day in (market_day.day for market_day in days)
            ]

        before = terms_by_day()
        yield tso
        changed = [
            d for d, old, new in zip(days, before, terms_by_day(), strict=True) if old != new
        ]
        if changed:
            # Terms leave no holes, so only the earliest day can have lost its rulebook.
            Calendar(tso.pk).require_rulebook(changed[0].day)
        settled = [day for day in changed if day.settled_version is not None]
        if settled and not reason:
            message = ngettext(
                "This changes the terms of %(count)d settled day, %(first)s, which must then be "
                "settled again. Give a reason to go on.",
                "This changes the terms of %(count)d settled days from %(first)s on, which must "
                "then be settled again. Give a reason to go on.",
                len(settled),
            )
            raise Refused(
                "", message % {"count": len(settled), "first": settled[0]}, field="reason"
            )
        mark_changed(tso.pk, [day.day for day in changed], _("A rulebook or parameter"))


def add_rulebook(
    *, actor: Actor, rulebook: str, since: date, reason: str = "", now: datetime
) -> RulebookTerm:
    with _changing_terms(actor, reason) as tso:
        keys = [book.key for book in tso.available_rulebooks]
        if rulebook not in keys:
            message = _("Choose one of this country's rulebooks: %(keys)s.")
            raise Refused("", message % {"keys": ", ".join(keys)}, field="rulebook")
        if (taken := Calendar(tso.pk).term(since)) and taken.since == since:
            message = _("%(key)s already starts on that day. Withdraw it, or choose another day.")
            raise Refused("", message % {"key": taken.rulebook}, field="since")
        term = RulebookTerm.objects.create(tso=tso, rulebook=rulebook, since=since, created_at=now)
        summary = audit.with_reason(_("Added the rulebook %(term)s") % {"term": term}, reason)
        audit.record("rulebook.added", summary, actor=actor, subject=tso, at=now)
    return term


def withdraw_rulebook(*, actor: Actor, term_id: int, reason: str = "", now: datetime) -> None:
    with _changing_terms(actor, reason) as tso:
        term = RulebookTerm.objects.visible_to(actor).get(pk=term_id, withdrawn_at=None)
        term.withdrawn_at = now
        term.save(update_fields=["withdrawn_at"])
        Calendar(tso.pk).require_rulebook(tso.first_day)
        summary = audit.with_reason(_("Withdrew the rulebook %(term)s") % {"term": term}, reason)
        audit.record("rulebook.withdrawn", summary, actor=actor, subject=tso, at=now)


def set_parameter(
    *, actor: Actor, name: str, value: int, since: date, reason: str = "", now: datetime
) -> ParameterValue:
    """Set a value, given in millionths, from a day on. That also confirms an assumed one."""
    with _changing_terms(actor, reason) as tso:
        found = _in_force(Calendar(tso.pk), name, since, field="since")
        parameter, old = found.parameter, found.value
        new = ParameterValue(tso=tso, name=name, since=since, millionths=value, created_at=now)
        if problem := parameter.unusable(new.value) or parameter.outside_terms(new.value):
            raise Refused(parameter.rule, problem, field="value")

        same_day = ParameterValue.objects.filter(tso=tso, name=name, since=since, withdrawn_at=None)
        same_day.update(withdrawn_at=now)
        new.save()
        unchanged = old == new.value
        text = _("Confirmed %(value)s") if unchanged else _("Set %(value)s")
        audit.record(
            "parameter.confirmed" if unchanged else "parameter.set",
            audit.with_reason(text % {"value": new}, reason),
            actor=actor,
            subject=new,
            at=now,
            changes={parameter.label: (old, new.value)},
        )
    return new


@transaction.atomic
def confirm_parameter(*, actor: Actor, name: str, day: date, now: datetime) -> ParameterValue:
    """Confirm the default that holds on a day, from the first day that has the parameter."""
    actor.require(STAFF, Right.ADMINISTER)
    calendar = Calendar(lock_tso(actor.tso_id).pk)
    found = _in_force(calendar, name, day, field="day")
    if found.set_by_staff:
        return found.set_by_staff
    since = next(t.since for t in calendar.terms if name in calendar.all_values(t.since))
    return set_parameter(
        actor=actor, name=name, value=int(found.value * MEGA), since=since, now=now
    )


def _in_force(calendar: Calendar, name: str, day: date, *, field: str) -> InForce:
    rulebook = calendar.require_rulebook(day, field=field)
    known = {found.parameter.name: found for found in calendar.parameters(day)}
    if name not in known:
        message = _("On that day %(key)s applies, whose parameters are: %(names)s.")
        raise Refused("", message % {"key": rulebook.key, "names": ", ".join(known)}, field="name")
    return known[name]


def withdraw_parameter(*, actor: Actor, value_id: int, reason: str = "", now: datetime) -> None:
    with _changing_terms(actor, reason):
        value = ParameterValue.objects.visible_to(actor).get(pk=value_id, withdrawn_at=None)
        value.withdrawn_at = now
        value.save(update_fields=["withdrawn_at"])
        summary = audit.with_reason(_("Withdrew %(value)s") % {"value": value}, reason)
        audit.record("parameter.withdrawn", summary, actor=actor, subject=value, at=now)
