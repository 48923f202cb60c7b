from collections.abc import Iterator
from datetime import datetime, timedelta

from django.db.models import Exists, OuterRef
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core.access import Actor, Right, Role
from portal.core.clock import day_of, end_of
from portal.core.dated import ONE_DAY
from portal.core.formatting import date_label, day_label
from portal.core.registry import Todo
from portal.markets.models import Tso
from portal.parties.agreements import ended_before
from portal.parties.providers import provider_of
from portal.positions.gaps import data_gaps
from portal.positions.lacking.finding import list_url, some_of
from portal.positions.models import Responsibility
from settlement.periods import days_between

_NOTICE = timedelta(days=14)
_ASKED_FOR = timedelta(days=14)


def of_a_brp(actor: Actor, now: datetime) -> Iterator[Todo]:
    if Role.BRP not in actor.roles:
        return
    today = day_of(now)
    own = Responsibility.objects.visible_to(actor).select_related("supply__area")
    later = Responsibility.objects.filter(supply=OuterRef("supply")).during(today)
    followed = Exists(later.filter(first_day__gt=OuterRef("last_day")))
    ending = own.during(today).filter(~followed, last_day__lte=today + _NOTICE)
    if held := list(ending.order_by("last_day")):
        last_day = held[0].last_day or today
        yield Todo(
            kind="retailers.ending",
            title=_("Extend your responsibility for %s, if it goes on")
            % some_of(str(one.supply) for one in held),
            consequence=_(
                "It ends on %s, and no other BRP follows. Meter data after that has no BRP, "
                "which holds up the settlement of those days."
            )
            % date_label(last_day),
            action=_("See the days"),
            url=held[0].get_absolute_url() if len(held) == 1 else reverse("positions:retailers"),
            deadline=end_of(last_day),
            right=Right.RESOURCES,
        )
    leaving = ended_before(today + _NOTICE).filter(party=actor.party_id, role=Role.BRP)
    for last in leaving.values_list("last_day", flat=True):
        if last and own.during(after := max(today, last + ONE_DAY)).exists():
            yield Todo(
                kind="retailers.left_behind",
                title=_("End your responsibility for your retailers"),
                consequence=_(
                    "Your agreement's last day is %s. Their meter data counts for you, and no "
                    "other BRP can take them, until you give them a last day."
                )
                % date_label(last),
                action=_("See the retailers"),
                url=list_url("positions:retailers", day=after),
                deadline=end_of(last),
                right=Right.RESOURCES,
            )


def of_a_provider(actor: Actor, now: datetime) -> Iterator[Todo]:
    if (provider := provider_of(actor.party_id)) is None:
        return
    today = day_of(now)
    first = max(today - _ASKED_FOR, Tso.objects.get(pk=actor.tso_id).first_day)
    for day, gaps in data_gaps(actor.tso_id, days_between(first, today - ONE_DAY)).items():
        if owed := [gap for gap in gaps if gap.provider_id == provider.pk]:
            yield Todo(
                kind="delivery.missing",
                title=_("Deliver what is missing for %s") % day_label(day),
                consequence=_("%s. Without it the TSO has to settle on an estimate.")
                % some_of(f"{gap.label} ({gap.when})" for gap in owed),
                action=_("Deliver"),
                url=reverse("core:imports"),
                right=Right.FINANCE,
            )
