"""Who has sent no plan for a day, and their reminder before it is due."""

from collections import Counter
from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta

from django.db.models import Sum
from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core.clock import day_of
from portal.core.dated import ONE_DAY
from portal.core.formatting import day_label, deadline_label
from portal.core.models import Notification
from portal.core.notifications import remind
from portal.markets.models import Tso
from portal.obligations.models import Award, Buyback, BuybackHour, Plan, Shortfall, TransferHour
from portal.obligations.plans.reading import DayPlans
from portal.obligations.terms import Terms
from portal.parties.models import Party
from portal.resources.models import Prequalification, Tenure
from settlement.codes import Product
from settlement.obligations.terms import plan_binds, plan_due, reminder_lead_s
from settlement.periods import HOUR_S, day_end, day_periods, day_start, has_passed, to_instant

imported_name_sources: list[Callable[[int, int, int], Iterable[str]]] = []
"""The names of a TSO's BSPs that have imported rows between two instants."""


def ledger_owed_w(
    tso_id: int, day: date, products: list[Product]
) -> Counter[tuple[int, str, str, int]]:
    """Return the ledger's W by BSP, product, zone and hour, in the same few queries for all."""
    span, found = (day_start(day), day_end(day)), Counter[tuple[int, str, str, int]]()
    awards = Award.objects.holding().filter(tso=tso_id, day=day, product__in=products).order_by()
    alike = awards.values("party", "product", "zone", "start", "end").annotate(w=Sum("watts"))
    for row in alike:
        for hour in range(to_instant(row["start"]), to_instant(row["end"]), HOUR_S):
            found[row["party"], row["product"], row["zone"], hour] += int(row["w"])
    moved = TransferHour.objects.between(*span).confirmed().select_related("transfer")
    for given in moved.filter(transfer__tso=tso_id, transfer__product__in=products):
        transfer = given.transfer
        found[transfer.giver_id, transfer.product, transfer.zone, given.hour] -= given.watts
        found[transfer.receiver_id, transfer.product, transfer.to_zone, given.hour] += given.watts
    bought = BuybackHour.objects.between(*span).filter(
        buyback__tso=tso_id, buyback__state=Buyback.State.ACTIVE
    )
    for party_id, product, zone, start, watts in bought.values_list(
        "buyback__party", "buyback__product", "buyback__zone", "start", "watts"
    ):
        found[party_id, product, zone, to_instant(start)] -= watts
    return found


def _approved(tso_id: int, day: date, products: list[Product]) -> set[tuple[int, str, str]]:
    """Return each BSP with the products and zones that it can plan."""
    held = Tenure.objects.held_on(day).filter(tso=tso_id).values_list("resource", "bsp", "zone")
    places = {pk: (party_id, zone) for pk, party_id, zone in held}
    granted = Prequalification.objects.granted().on(day).filter(tso=tso_id, product__in=products)
    return {
        (places[pk][0], product, places[pk][1])
        for pk, product in granted.values_list("resource", "product")
        if pk in places
    }


def without_plans(terms: Terms, day: date, now: datetime) -> list[Party]:
    """Return the BSPs that owe something without a plan, in an hour that is still open."""
    tso_id, hours = terms.calendar.tso_id, day_periods(day, HOUR_S)
    if not (products := [p for p in Product if p.reserve in terms.of(hours[0]).planned]):
        return []
    open_hours = {h for h in hours if not has_passed(terms.deadline(plan_binds, h), arrived=now)}
    owing = {key for key in +ledger_owed_w(tso_id, day, products) if key[3] in open_hours}
    for plan in Plan.objects.current().filter(tso=tso_id, day=day) if owing else ():
        owing -= {(plan.party_id, plan.product, plan.zone, hour) for hour in plan.hourly_w}
    if not (suspects := list(Party.objects.filter(pk__in={key[0] for key in owing}))):
        return []
    span, approved = (day_start(day), day_end(day)), _approved(tso_id, day, products)
    reporting = Shortfall.objects.between(*span).filter(tso=tso_id).values_list("party", flat=True)
    plain = {key[0] for key in owing if key[:3] in approved} - set(reporting)
    imported = {name for source in imported_name_sources for name in source(tso_id, *span)}

    def is_missing(party: Party) -> bool:
        if party.pk in plain and party.name not in imported:
            return True
        # Only these few are looked at closely: the plan may be imported, or the MW reported.
        gap = DayPlans(party, day, terms).gap(now)
        return bool(gap and gap.is_missing)

    return list(filter(is_missing, suspects))


def _window(terms: Terms, day: date) -> tuple[datetime, datetime] | None:
    """Return when the reminder goes out, and when the plans are due."""
    if not terms.of(hour := day_start(day)).planned:
        return None
    due = terms.deadline(plan_due, hour)
    return due - timedelta(seconds=reminder_lead_s(terms.figures(hour))), due


def _days_ahead(now: datetime) -> list[date]:
    """A long lead puts the reminder two days before delivery."""
    return [day_of(now) + ahead * ONE_DAY for ahead in (1, 2)]


def send_reminders(now: datetime) -> None:
    every = map(Terms, Tso.objects.values_list("pk", flat=True))
    for terms, day in ((terms, day) for terms in every for day in _days_ahead(now)):
        if (window := _window(terms, day)) and window[0] <= now < window[1]:
            text = _("Your plans for %(day)s are missing. They are due %(deadline)s (OBL-6).")
            text %= {"day": day_label(day), "deadline": deadline_label(window[1])}
            remind(
                [
                    Notification(
                        key=f"plan.reminder:{party.pk}:{day}",
                        text=text,
                        tso_id=party.tso_id,
                        party_id=party.pk,
                        url=reverse("obligations:day_plans", args=[day, party.pk]),
                        at=now,
                    )
                    for party in without_plans(terms, day, now)
                ]
            )


def next_instant(after: datetime) -> datetime | None:
    owing = Award.objects.holding().filter(day__in=_days_ahead(after)).values_list("tso", "day")
    windows = (_window(Terms(tso_id), day) for tso_id, day in owing.order_by().distinct())
    return min((w[0] for w in windows if w and w[0] > after), default=None)
