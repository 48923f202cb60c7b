"""All parties by exposure, and one party's cover with what lies behind it."""

import django_tables2 as tables
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.collateral.commands import DEPOSITS, REQUIREMENTS
from portal.collateral.cover import remaining_cents
from portal.collateral.debts import Exposure, exposures
from portal.collateral.queries import POSITION_STATES
from portal.collateral.workings import debt_groups
from portal.core import clock
from portal.core.access import STAFF_AND_PARTIES, Actor, page_for
from portal.core.pages import RoleColumn, party_column
from portal.core.tables import (
    FIGURE,
    MINOR_FIGURE,
    MoneyColumn,
    StateColumn,
    Table,
    badge,
    table_page,
)
from portal.markets.views import chosen_day
from portal.parties.models import Party
from settlement.collateral.exposure import FULL_PERCENT, WARNING_PERCENT

_TONES = {0: "", WARNING_PERCENT: "open", FULL_PERCENT: "missing"}


def _account_url(record: Exposure) -> str:
    return reverse("collateral:account", args=[record.party_id])


def _used(exposure: Exposure) -> str:
    percent = exposure.used_percent
    label = str(_("Nothing posted")) if percent is None else f"{percent}%"
    return badge(label, _TONES[exposure.warning]) if exposure.warning else label


class _UsedColumn(tables.Column):
    def render(self, record: Exposure) -> str:
        return _used(record)

    def value(self, record: Exposure) -> int | None:
        return record.used_percent


_WRAPPED = MINOR_FIGURE | {"th": {"class": "figure-cell minor-cell text-wrap"}}
"""Five sums side by side fit a laptop only with their headings on two lines."""


class ExposureTable(Table):
    party = party_column(linkify=_account_url)
    role = RoleColumn(verbose_name=_("Role"), linkify=_account_url)
    debt_cents = MoneyColumn(verbose_name=_("Net debt (EUR)"), attrs=_WRAPPED)
    posted_cents = MoneyColumn(verbose_name=_("Posted (EUR)"), attrs=_WRAPPED)
    used_percent = _UsedColumn(
        verbose_name=_("Used"), empty_values=(), order_by="rank", attrs=FIGURE
    )
    required_cents = MoneyColumn(verbose_name=_("Required (EUR)"), attrs=_WRAPPED)
    waiting_cents = MoneyColumn(verbose_name=_("Unconfirmed (EUR)"), attrs=_WRAPPED)
    lacking_cents = MoneyColumn(verbose_name=_("Lacking (EUR)"), attrs=_WRAPPED)
    state = StateColumn(POSITION_STATES, verbose_name=_("State"))


def _card(exposure: Exposure) -> dict[str, object]:
    cover, day = exposure.cover, exposure.day
    counted = ((deposit, remaining_cents(deposit, day)) for deposit in cover.deposits)
    return {
        "exposure": exposure,
        "state": dict(POSITION_STATES)[exposure.state],
        "requirement": cover.requirement(day),
        "ordinary": cover.ordinary_requirement(day),
        "excess_cents": max(0, exposure.posted_cents - cover.required_cents(day)),
        "deposits": [(deposit, cents) for deposit, cents in counted if cents],
        "calls": [call for call in cover.calls if call.owed_cents],
        "groups": debt_groups(exposure.items),
        "sum_cents": sum(item.amount_cents for item in exposure.items),
    }


@page_for(STAFF_AND_PARTIES)
def overview(request: HttpRequest, actor: Actor) -> HttpResponse:
    form, day = chosen_day(request)
    found = exposures(actor, day)
    return table_page(
        request,
        "collateral/overview.html",
        ExposureTable(found, exclude=() if actor.is_staff else ("party",)),
        name="collateral",
        filters=form,
        keep_empty=True,
        title=_("Collateral"),
        lead=_("“Used” is the net debt as a share of what is posted. It warns at 80% and 100%."),
        empty=_("Nobody here has to post collateral."),
        buttons=DEPOSITS.buttons(actor),
        cards=[] if actor.is_staff else [_card(exposure) for exposure in found],
    )


@page_for(STAFF_AND_PARTIES)
def account(request: HttpRequest, actor: Actor, pk: int) -> HttpResponse:
    party = get_object_or_404(Party.objects.visible_to(actor), pk=pk)
    cards = [_card(exposure) for exposure in exposures(actor, clock.today(), party.pk)]
    buttons = REQUIREMENTS.buttons(actor, party) + DEPOSITS.buttons(actor) if cards else []
    context = {"party": party, "cards": cards, "buttons": buttons}
    return render(request, "collateral/account.html", context)
