from datetime import date, datetime

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.collateral.calls import reviewing
from portal.collateral.cover import Cover, remaining_cents
from portal.collateral.models import Call, Deposit, Requirement, euros
from portal.core import attachments, audit
from portal.core.access import PARTIES, STAFF, Actor, Right, Role
from portal.core.attachments import Document
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY, check_not_past
from portal.core.formatting import date_label, period_label
from portal.core.refusals import Conflict, Refused
from portal.markets.calendar import Calendar
from portal.markets.operating import operation
from portal.parties.agreements import active_parties
from portal.parties.models import Party
from settlement.entry.terms import Collateral, RoleTerms

State = Deposit.State
_by_staff = operation(STAFF, Right.FINANCE)
_by_the_party = operation(PARTIES, Right.FINANCE)


def _terms(party: Party, role: str, calendar: Calendar, day: date) -> RoleTerms:
    if role not in party.roles & PARTIES:
        raise Refused("", _("The company does not hold this role."), field="role")
    terms = calendar.entry(day).roles[role]
    if terms.collateral is Collateral.NONE:
        raise Refused("COL-2", _("This TSO's terms take no collateral."), field="role")
    return terms


def least_cents(terms: RoleTerms, calendar: Calendar, day: date) -> int:
    return int(calendar.figures(day)[terms.least_collateral] * 100) if terms.least_collateral else 0


def _check_floor(amount_cents: int, floor_cents: int, terms: RoleTerms) -> None:
    if amount_cents < floor_cents:
        message = _("The requirement is at least %(least)s.") % {"least": euros(floor_cents)}
        raise Refused(terms.rule, message, field="amount")


@_by_staff
def set_requirement(
    *,
    actor: Actor,
    party_id: int,
    role: str,
    amount_cents: int,
    first_day: date,
    reason: str,
    now: datetime,
) -> Requirement:
    party, calendar = Party.objects.visible_to(actor).get(pk=party_id), Calendar(actor.tso_id)
    terms = _terms(party, role, calendar, first_day)
    check_not_past(first_day, day_of(now))
    # The floor goes when the role does, or a party that has left could never get its money back.
    is_active = active_parties(party.tso_id, Role(role), first_day).filter(pk=party.pk).exists()
    has_left = not is_active and not party.agreements.filter(role=role).during(first_day).exists()
    _check_floor(amount_cents, 0 if has_left else least_cents(terms, calendar, first_day), terms)
    with reviewing(party, role, now):
        requirement = Requirement.objects.create(
            tso_id=party.tso_id,
            party=party,
            role=role,
            amount_cents=amount_cents,
            first_day=first_day,
            reason=reason,
            is_after_leaving=has_left,
            created_at=now,
        )
    summary = _("%(party)s has to hold %(amount)s as %(role)s from %(day)s") % {
        "party": party,
        "amount": requirement,
        "role": role.upper(),
        "day": date_label(first_day),
    }
    audit.announce(
        "collateral.required",
        audit.with_reason(summary, reason),
        actor=actor,
        subject=requirement,
        at=now,
        party_id=party.pk,
        url=reverse("collateral:overview"),
        to=[party.pk],
    )
    return requirement


def _tell_of_override(
    action: str, text: str, override: Requirement, reason: str, actor: Actor, now: datetime
) -> None:
    summary = text % {
        "party": override.party,
        "amount": override,
        "role": override.role.upper(),
        "period": period_label(override.first_day, override.last_day),
    }
    audit.announce(
        f"collateral.{action}",
        audit.with_reason(summary, reason),
        actor=actor,
        subject=override,
        at=now,
        party_id=override.party_id,
        to=[override.party_id],
    )


@_by_staff
def override_requirement(
    *,
    actor: Actor,
    party_id: int,
    role: str,
    amount_cents: int,
    last_day: date | None = None,
    reason: str,
    now: datetime,
) -> Requirement:
    """From today it holds whatever is published, and takes the place of an earlier override."""
    party, calendar = Party.objects.visible_to(actor).get(pk=party_id), Calendar(actor.tso_id)
    today, cover = day_of(now), Cover.of(party.pk, role)
    terms = _terms(party, role, calendar, today)
    if not cover.is_bound(today) or not cover.requirement(today):
        message = _("There is no requirement in force to override. Set the requirement instead.")
        raise Refused("COL-2", message, field="role")
    check_not_past(last_day or today, today, field="last_day")
    _check_floor(amount_cents, least_cents(terms, calendar, today), terms)
    with reviewing(party, role, now, Call.Cause.OVERRIDE):
        earlier = [found.pk for found in cover.requirements if found.overrides_on(today)]
        Requirement.objects.filter(pk__in=earlier).update(last_day=today - ONE_DAY)
        override = Requirement.objects.create(
            tso_id=party.tso_id,
            party=party,
            role=role,
            kind=Requirement.Kind.OVERRIDE,
            amount_cents=amount_cents,
            first_day=today,
            last_day=last_day,
            reason=reason,
            created_at=now,
        )
        text = _("Override: %(party)s has to hold %(amount)s as %(role)s, %(period)s")
        _tell_of_override("overridden", text, override, reason, actor, now)
    return override


@_by_staff
def end_override(*, actor: Actor, requirement_id: int, reason: str, now: datetime) -> Requirement:
    override, today = Requirement.objects.visible_to(actor).get(pk=requirement_id), day_of(now)
    if not override.overrides_on(today):
        raise Conflict(_("Only an override that is in force can be ended."))
    with reviewing(override.party, override.role, now, Call.Cause.OVERRIDE):
        override.last_day = today - ONE_DAY
        override.save()
        text = _("The override of %(amount)s for %(party)s as %(role)s has ended")
        _tell_of_override("override_ended", text, override, reason, actor, now)
    return override


def _tell(
    action: str, text: str, deposit: Deposit, actor: Actor, now: datetime, why: str = ""
) -> None:
    summary = text % {"deposit": deposit, "party": deposit.party}
    audit.announce(
        f"deposit.{action}",
        audit.with_reason(summary, why),
        actor=actor,
        subject=deposit,
        at=now,
        party_id=deposit.party_id,
        to=audit.other_side(actor, deposit.party_id),
    )


@_by_the_party
def register_deposit(
    *,
    actor: Actor,
    role: str,
    kind: str,
    amount_cents: int,
    reference: str,
    last_day: date | None = None,
    document: Document | None = None,
    now: datetime,
) -> Deposit:
    party, today = Party.objects.visible_to(actor).get(), day_of(now)
    _terms(party, role, Calendar(actor.tso_id), today)
    if amount_cents <= 0:
        raise Refused("COL-3", _("Give an amount above zero."), field="amount")
    if Deposit.Kind(kind) is Deposit.Kind.CASH:
        last_day = None
    elif last_day is None or last_day < today:
        message = _("A guarantee counts until it expires. Give its last day, today or later.")
        raise Refused("COL-3", message, field="last_day")
    elif document is None:
        raise Refused("COL-3", _("Attach the guarantee."), field="document")
    deposit = Deposit.objects.create(
        tso_id=party.tso_id,
        party=party,
        role=role,
        kind=kind,
        amount_cents=amount_cents,
        reference=reference,
        last_day=last_day,
        created_at=now,
    )
    if document:
        attachments.attach(
            document, actor=actor, subject=deposit, party_id=party.pk, purpose="document", now=now
        )
    _tell("registered", _("%(party)s registered: %(deposit)s"), deposit, actor, now)
    return deposit


def _waiting(actor: Actor, deposit_id: int) -> Deposit:
    deposit = Deposit.objects.visible_to(actor).get(pk=deposit_id)
    if deposit.state != State.SUBMITTED:
        message = _("The deposit is no longer waiting. Its state is: %(state)s.")
        raise Conflict(message % {"state": deposit.get_state_display()})
    return deposit


@_by_staff
def confirm_deposit(*, actor: Actor, deposit_id: int, first_day: date, now: datetime) -> Deposit:
    deposit, today = _waiting(actor, deposit_id), day_of(now)
    if first_day > today:
        message = _("Confirm a deposit when you have it. Give today or an earlier day.")
        raise Refused("COL-3", message, field="first_day")
    if deposit.last_day and deposit.last_day < today:
        raise Refused("COL-3", _("The guarantee has expired. Reject it, and ask for a new one."))
    with reviewing(deposit.party, deposit.role, now):
        deposit.state, deposit.first_day = State.CONFIRMED, first_day
        deposit.save()
        _tell("confirmed", _("The TSO confirmed: %(deposit)s"), deposit, actor, now)
    return deposit


@_by_staff
def carry_over_deposit(
    *, actor: Actor, deposit: Deposit, first_day: date, now: datetime
) -> Deposit:
    """Confirm an unsaved deposit that the TSO already holds."""
    _terms(deposit.party, deposit.role, Calendar(actor.tso_id), day_of(now))
    if (deposit.kind == Deposit.Kind.CASH) != (deposit.last_day is None):
        message = _("Give the last day of a guarantee, and none for cash.")
        raise Refused("COL-3", message, field="last_day")
    deposit.tso_id, deposit.created_at = actor.tso_id, now
    deposit.save()
    return confirm_deposit(actor=actor, deposit_id=deposit.pk, first_day=first_day, now=now)


@_by_staff
def reject_deposit(*, actor: Actor, deposit_id: int, reason: str, now: datetime) -> Deposit:
    """A confirmed one too, if the money never came: it then has never counted."""
    deposit = Deposit.objects.visible_to(actor).get(pk=deposit_id)
    if not deposit.can_be_rejected:
        raise Conflict(_("The deposit is closed or partly released, and cannot be rejected."))
    deposit.state, deposit.reason, deposit.first_day = State.REJECTED, reason, None
    deposit.save()
    _tell("rejected", _("The TSO rejected: %(deposit)s"), deposit, actor, now, reason)
    return deposit


@_by_the_party
def withdraw_deposit(*, actor: Actor, deposit_id: int, now: datetime) -> Deposit:
    deposit = _waiting(actor, deposit_id)
    deposit.state = State.WITHDRAWN
    deposit.save()
    _tell("withdrawn", _("%(party)s withdrew: %(deposit)s"), deposit, actor, now)
    return deposit


def releasable_cents(deposit: Deposit, today: date) -> int:
    """The excess, also over any higher requirement that has already been set for later."""
    cover = Cover.of(deposit.party_id, deposit.role)
    required = max(cover.required_cents(day) for day in (today, *cover.turning_days(today)))
    return max(0, min(remaining_cents(deposit, today), cover.posted_cents(today) - required))


def check_excess(deposit: Deposit, amount_cents: int, today: date) -> None:
    most = releasable_cents(deposit, today)
    if not 0 < amount_cents <= most:
        message = _("Only the excess can be released, which of this deposit is %(most)s.")
        raise Refused("COL-3", message % {"most": euros(most)}, field="amount")


@_by_staff
def release_deposit(*, actor: Actor, deposit_id: int, amount_cents: int, now: datetime) -> Deposit:
    deposit, today = Deposit.objects.visible_to(actor).get(pk=deposit_id), day_of(now)
    check_excess(deposit, amount_cents, today)
    deposit.releases.create(day=today, amount_cents=amount_cents)
    if not remaining_cents(deposit, today):
        deposit.state = State.RELEASED
        deposit.save()
    text = _("The TSO released %(amount)s of: %%(deposit)s") % {"amount": euros(amount_cents)}
    _tell("released", text, deposit, actor, now)
    return deposit
