"""RES-5: what staff have assigned, they move only after notice, or at the BSP's wish."""

from datetime import date, datetime

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import Actor
from portal.core.clock import day_of
from portal.core.formatting import date_label
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.parties.models import Party
from portal.resources.access import by_either, by_the_bsp
from portal.resources.layouts import named, structure_terms
from portal.resources.models import Regrouping

State, Cause = Regrouping.State, Regrouping.Cause


def _tell(
    action: str, text: str, notice: Regrouping, actor: Actor, now: datetime, reason: str = ""
) -> None:
    days = {"earliest": date_label(notice.earliest_day), "due": date_label(notice.due_day)}
    audit.announce(
        f"regrouping.{action}",
        audit.with_reason(text % {"what": notice, **days}, reason),
        actor=actor,
        subject=notice,
        at=now,
        party_id=notice.party_id,
        url=reverse("resources:regroupings"),
        to=audit.other_side(actor, notice.party_id),
    )


@by_either
def announce_regrouping(
    *, actor: Actor, party_id: int, cause: str = Cause.WISH, reason: str, now: datetime
) -> Regrouping:
    party = Party.objects.visible_to(actor).get(pk=party_id, is_bsp=True)
    calendar, today = Calendar(actor.tso_id), day_of(now)
    if not structure_terms(calendar, today).built_by_staff:
        raise Refused("RES-5", _("Under these terms the BSP proposes its structure itself."))
    if cause not in Cause.values or actor.is_staff == (cause == Cause.WISH):
        raise Refused("RES-5", _("Choose one of the causes that the terms give."), field="cause")
    if waiting_notice(party.pk):
        raise Conflict(_("A regrouping of this BSP is already waiting."))
    notice = Regrouping.objects.create(
        tso_id=actor.tso_id,
        party=party,
        cause=cause,
        reason=reason,
        created_at=now,
        earliest_day=calendar.days_after(today, "regrouping_notice_days")
        if actor.is_staff
        else today,
        due_day=calendar.days_after(today, "regrouping_days"),
    )
    text = _("%(what)s, between %(earliest)s and %(due)s")
    _tell("announced", text, notice, actor, now, f"{notice.get_cause_display()}. {reason}")
    return notice


def _waiting(actor: Actor, regrouping_id: int) -> Regrouping:
    notice = Regrouping.objects.visible_to(actor).get(pk=regrouping_id)
    if notice.state != State.WAITING:
        raise Conflict(_("The regrouping is no longer waiting."))
    return notice


@by_the_bsp
def waive_notice(*, actor: Actor, regrouping_id: int, now: datetime) -> Regrouping:
    notice = _waiting(actor, regrouping_id)
    notice.earliest_day = min(notice.earliest_day, day_of(now))
    notice.save()
    _tell("agreed", _("%(what)s may take effect from %(earliest)s"), notice, actor, now)
    return notice


@by_either
def withdraw_regrouping(
    *, actor: Actor, regrouping_id: int, reason: str, now: datetime
) -> Regrouping:
    notice = _waiting(actor, regrouping_id)
    if not actor.is_staff and notice.cause != Cause.WISH:
        raise Refused("RES-5", _("Only the TSO can withdraw its notice."))
    notice.state = State.WITHDRAWN
    notice.save()
    _tell("withdrawn", _("%(what)s is off"), notice, actor, now, reason)
    return notice


def waiting_notice(party_id: int) -> Regrouping | None:
    return Regrouping.objects.filter(party=party_id, state=State.WAITING).first()


def reminder(party_id: int) -> list[str]:
    """Say to whoever drafts the structure what a waiting regrouping asks for."""
    if (notice := waiting_notice(party_id)) is None:
        return []
    text = _("A regrouping is to take effect between %(earliest)s and %(due)s: %(what)s")
    days = {"earliest": date_label(notice.earliest_day), "due": date_label(notice.due_day)}
    return [text % {"what": notice.reason, **days}]


def carry_out(party: Party, moved: list[str], first_day: date, today: date) -> None:
    """Use up the party's notice for a move from that day, or refuse the move."""
    if (notice := waiting_notice(party.pk)) is None:
        message = _("This moves %(names)s. Give the BSP notice of a regrouping first.")
        raise Refused("RES-5", message % {"names": named(moved)})
    # A regrouping that is overdue is still better done today than never.
    latest = max(notice.due_day, today)
    if not notice.earliest_day <= first_day <= latest:
        message = _("The regrouping has to take effect between %(earliest)s and %(latest)s.")
        days = {"earliest": date_label(notice.earliest_day), "latest": date_label(latest)}
        raise Refused("RES-5", message % days, field="first_day")
    notice.state = State.DONE
    notice.save()
