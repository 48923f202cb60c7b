"""A real installation's TSO and first administrator, which nobody can sign in to create yet."""

from collections.abc import Mapping
from datetime import date, datetime

from django.db import transaction
from django.utils.translation import gettext as _

from portal.core import audit
from portal.core.access import Actor, Right
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.markets.terms import add_rulebook
from portal.parties.models import Membership, User
from portal.parties.users import add_staff

FOUNDED = "tso.founded"


@transaction.atomic
def found_tso(
    *,
    country: str,
    name: str,
    first_day: date,
    rulebooks: Mapping[date, str],
    email: str,
    password: str = "",
    now: datetime,
) -> Membership:
    """`rulebooks` go by the day they start. A login that has a password keeps it."""
    tso = Tso.objects.create(
        country=country, name=name, first_day=first_day, waits_for_first_day=True
    )
    actor = Actor.system(tso.pk)
    summary = _("Set up %(name)s, from %(day)s") % {"name": name, "day": first_day}
    audit.record(FOUNDED, summary, actor=actor, subject=tso, at=now)
    for since, key in sorted(rulebooks.items()):
        add_rulebook(actor=actor, rulebook=key, since=since, now=now)
    Calendar(tso.pk).require_rulebook(first_day)
    user = User.objects.for_email(email)
    if password and not user.has_usable_password():
        user.set_password(password)
        user.save(update_fields=["password"])
    return add_staff(actor=actor, email=email, rights=Right.values, now=now)
