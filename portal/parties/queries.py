"""The lists that pages and the API share."""

from datetime import date

from allauth.mfa.models import Authenticator
from django.db.models import Exists, OuterRef, Q, QuerySet, Value, When

from portal.core.access import Actor
from portal.core.dated import period_state
from portal.parties.models import Agreement, BankAccount, Delegation, Membership


def memberships(actor: Actor, *, of_staff: bool) -> QuerySet[Membership]:
    factors = Authenticator.objects.filter(user=OuterRef("user"), type=Authenticator.Type.TOTP)
    found = Membership.objects.visible_to(actor).current().filter(party__isnull=of_staff)
    return found.annotate(has_second_factor=Exists(factors))


def delegations(actor: Actor, today: date) -> QuerySet[Delegation]:
    state = period_state(today, When(Q(ended_at__isnull=False), Value("ended")))
    found = Delegation.objects.visible_to(actor).select_related("party", "provider")
    return found.annotate(state=state)


def agreements(actor: Actor, today: date) -> QuerySet[Agreement]:
    state = period_state(today, When(Q(last_day__gte=today), Value("waiting")))
    return Agreement.objects.visible_to(actor).select_related("party").annotate(state=state)


def bank_accounts(actor: Actor) -> QuerySet[BankAccount]:
    return BankAccount.objects.visible_to(actor).select_related("party")
