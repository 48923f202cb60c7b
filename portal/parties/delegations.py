"""QUAL-7: a company lets a service provider act for it, and the TSO is kept told."""

from collections.abc import Collection
from datetime import date, datetime

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import ALL_RIGHTS, EVERYONE, PARTIES, Actor, Right
from portal.core.clock import day_of
from portal.core.dated import check_not_past, check_period
from portal.core.refusals import Conflict, Refused
from portal.markets.operating import operation
from portal.parties.models import Delegation, Party
from portal.parties.rights import checked_rights

DELEGABLE = ALL_RIGHTS - {Right.ADMINISTER}
"""The company stays responsible, so it alone decides who may act for it."""


def possible_providers(actor: Actor) -> QuerySet[Party]:
    return Party.objects.listed(actor.tso_id).exclude(pk=actor.party_id or 0)


def _announce(
    action: str, summary: str, delegation: Delegation, actor: Actor, now: datetime
) -> None:
    audit.announce(
        action,
        summary,
        actor=actor,
        subject=delegation,
        at=now,
        party_id=delegation.party_id,
        url=reverse("parties:delegations"),
        to=[None, delegation.party_id, delegation.provider_id],
    )


@operation(PARTIES, Right.ADMINISTER)
def delegate(
    *,
    actor: Actor,
    provider_id: int,
    rights: Collection[str],
    first_day: date,
    last_day: date,
    now: datetime,
) -> Delegation:
    provider = possible_providers(actor).get(pk=provider_id)
    if Right.ADMINISTER in rights:
        message = _("You stay responsible, so the right to administer cannot be delegated.")
        raise Refused("QUAL-7", message, field="rights")
    check_not_past(first_day, day_of(now), rule="QUAL-7")
    check_period(first_day, last_day, rule="QUAL-7")
    party = Party.objects.visible_to(actor).get()
    given = Delegation.objects.filter(party=party, provider=provider, ended_at=None)
    if other := given.during(first_day, last_day).first():
        message = _("%(name)s already acts for you %(period)s. End that, or begin after it.")
        names = {"name": provider, "period": other.period}
        raise Refused("QUAL-7", message % names, field="first_day")
    delegation = Delegation.objects.create(
        tso_id=actor.tso_id,
        party=party,
        provider=provider,
        rights=checked_rights(rights, DELEGABLE),
        first_day=first_day,
        last_day=last_day,
    )
    summary = _("%(provider)s may act for %(party)s, %(period)s: %(rights)s") % {
        "provider": provider,
        "party": party,
        "period": delegation.period,
        "rights": delegation.rights_label,
    }
    _announce("delegation.given", summary, delegation, actor, now)
    return delegation


@operation(EVERYONE, Right.ADMINISTER)
def end_delegation(*, actor: Actor, delegation_id: int, now: datetime) -> Delegation:
    """Either company, or staff, can end it at once."""
    delegation = Delegation.objects.visible_to(actor).get(pk=delegation_id)
    if delegation.ended_at or not delegation.lasts_to(day_of(now)):
        raise Conflict(_("The delegation has already ended."))
    delegation.ended_at = now
    delegation.save(update_fields=["ended_at"])
    summary = _("%(provider)s no longer acts for %(party)s")
    summary %= {"provider": delegation.provider, "party": delegation.party}
    _announce("delegation.ended", summary, delegation, actor, now)
    return delegation
