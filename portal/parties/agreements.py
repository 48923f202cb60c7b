"""When a party's role begins, and leaving it."""

from collections.abc import Callable, Iterable
from datetime import date, datetime

from django.db.models import Exists, OuterRef, QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import PARTIES, STAFF, STAFF_AND_PARTIES, Actor, Right, Role
from portal.core.clock import day_of
from portal.core.dated import check_not_past
from portal.core.formatting import date_label
from portal.core.refusals import Conflict, Refused
from portal.markets.operating import operation
from portal.parties.models import Agreement, Party
from portal.parties.operations import set_roles

leaving_consequences: list[Callable[[Agreement], Iterable[str]]] = []
"""Each area says what ends with an agreement."""


def ended_before(day: date) -> QuerySet[Agreement]:
    """Return the last agreements of those who have left by that day, and not come back."""
    same = Agreement.objects.filter(party=OuterRef("party"), role=OuterRef("role"))
    later = same.filter(pk__gt=OuterRef("pk"), first_day__lte=day)
    return Agreement.objects.filter(~Exists(later), last_day__lt=day)


def active_parties(tso_id: int, role: Role, day: date) -> QuerySet[Party]:
    """Those who hold the role and have not left it by that day."""
    gone = ended_before(day).filter(role=role).values("party")
    return Party.objects.filter(tso=tso_id, **{f"is_{role}": True}).exclude(pk__in=gone)


def _announce(action: str, summary: str, agreement: Agreement, actor: Actor, now: datetime) -> None:
    audit.announce(
        action,
        summary,
        actor=actor,
        subject=agreement,
        at=now,
        party_id=agreement.party_id,
        url=reverse("parties:agreements"),
        to=[None, agreement.party_id],
    )


def begin_agreement(
    party: Party, role: str, *, first_day: date, reference: str, actor: Actor, now: datetime
) -> Agreement:
    earlier = party.agreements.filter(role=role)
    if other := earlier.during(first_day).first():
        message = _("An agreement for this role already holds %(period)s.")
        raise Refused("", message % {"period": other.period}, field="first_day")
    set_roles(party, {*party.roles & PARTIES, role}, actor=actor, now=now)
    agreement = party.agreements.create(
        tso_id=party.tso_id,
        role=role,
        first_day=first_day,
        reference=reference,
        accepted_by=actor.name,
        accepted_at=now,
    )
    summary = _("The agreement of %(who)s holds %(period)s")
    summary %= {"who": agreement, "period": agreement.period}
    _announce("agreement.begun", summary, agreement, actor, now)
    return agreement


@operation(STAFF, Right.RESOURCES)
def record_agreement(
    *, actor: Actor, party_id: int, role: str, first_day: date, reference: str, now: datetime
) -> Agreement:
    party = Party.objects.visible_to(actor).get(pk=party_id)
    return begin_agreement(
        party, role, first_day=first_day, reference=reference, actor=actor, now=now
    )


@operation(STAFF_AND_PARTIES, Right.ADMINISTER, staff=Right.RESOURCES)
def give_notice(
    *, actor: Actor, agreement_id: int, last_day: date, reason: str, now: datetime
) -> Agreement:
    agreement = Agreement.objects.visible_to(actor).get(pk=agreement_id)
    if agreement.last_day:
        raise Conflict(_("Notice has already been given. Take it back to choose another day."))
    check_not_past(last_day, day_of(now), field="last_day")
    agreement.last_day, agreement.is_ended_by_staff = last_day, actor.is_staff
    agreement.save()
    summary = _("The agreement of %(who)s ends after %(day)s")
    summary %= {"who": agreement, "day": date_label(last_day)}
    _announce("agreement.ending", audit.with_reason(summary, reason), agreement, actor, now)
    return agreement


@operation(STAFF_AND_PARTIES, Right.ADMINISTER, staff=Right.RESOURCES)
def withdraw_notice(*, actor: Actor, agreement_id: int, now: datetime) -> Agreement:
    agreement = Agreement.objects.visible_to(actor).get(pk=agreement_id)
    if agreement.last_day is None or agreement.last_day < day_of(now):
        raise Conflict(_("There is no notice to take back. After the last day, apply again."))
    if agreement.party.agreements.filter(role=agreement.role, pk__gt=agreement.pk).exists():
        raise Conflict(_("A later agreement for this role follows, so the notice stands."))
    if agreement.is_ended_by_staff and not actor.is_staff:
        raise Refused("", _("The TSO gave this notice, and only it can take it back."))
    agreement.last_day, agreement.is_ended_by_staff = None, False
    agreement.save()
    summary = _("The notice on the agreement of %(who)s is taken back") % {"who": agreement}
    _announce("agreement.continued", summary, agreement, actor, now)
    return agreement
