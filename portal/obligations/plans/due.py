"""Who has sent no plan for a day, and their reminder before it is due."""

from datetime import date, datetime, timedelta

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core.clock import day_of
from portal.core.dated import ONE_DAY
from portal.core.formatting import day_label, deadline_label
from portal.core.models import Notification
from portal.core.notifications import remind
from portal.markets.models import Tso
from portal.obligations.models import Award, Plan, TransferHour
from portal.obligations.plans.reading import DayPlans
from portal.obligations.terms import Terms
from portal.parties.models import Party
from settlement.codes import Product
from settlement.obligations.terms import plan_due, reminder_lead_s
from settlement.periods import day_end, day_start


def without_plans(terms: Terms, day: date, now: datetime) -> list[Party]:
    """Return the BSPs that owe a product in a zone, and have no plan for it at all."""
    tso_id, span = terms.calendar.tso_id, (day_start(day), day_end(day))
    products = [product for product in Product if product.reserve in terms.of(span[0]).planned]
    awards = Award.objects.holding().filter(tso=tso_id, day=day, product__in=products)
    received = TransferHour.objects.between(*span).confirmed()
    received = received.filter(transfer__tso=tso_id, transfer__product__in=products)
    market = ("party", "product", "zone")
    owing = {
        *awards.values_list(*market).order_by().distinct(),
        *received.values_list("transfer__receiver", "transfer__product", "transfer__to_zone"),
    }
    owing -= set(Plan.objects.current().filter(tso=tso_id, day=day).values_list(*market))
    # Only these few are looked at closely: one may have given everything away.
    suspects = Party.objects.filter(pk__in={party_id for party_id, *_market in owing})
    gaps = ((party, DayPlans(party, day, terms).gap(now)) for party in suspects)
    return [party for party, gap in gaps if gap and gap.is_missing]


def _window(terms: Terms, day: date) -> tuple[datetime, datetime] | None:
    """Return when the reminder goes out, and when the plans are due."""
    if not terms.of(hour := day_start(day)).planned:
        return None
    due = terms.deadline(plan_due, hour)
    return due - timedelta(seconds=reminder_lead_s(terms.figures(hour))), due


def send_reminders(now: datetime) -> None:
    day = day_of(now) + ONE_DAY
    for terms in map(Terms, Tso.objects.values_list("pk", flat=True)):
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
    days = [day_of(after) + ahead * ONE_DAY for ahead in (1, 2)]
    owing = Award.objects.holding().filter(day__in=days).values_list("tso", "day")
    windows = (_window(Terms(tso_id), day) for tso_id, day in owing.order_by().distinct())
    return min((w[0] for w in windows if w and w[0] > after), default=None)
