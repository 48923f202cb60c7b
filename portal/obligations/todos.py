"""What obligations need of a BSP, and the cases that they bring staff."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial

from django.urls import reverse
from django.utils.translation import gettext as _

from portal.core.access import Actor, Right, Role
from portal.core.clock import day_of
from portal.core.dated import ONE_DAY
from portal.core.formatting import day_label, spans_label
from portal.core.registry import Case, Todo, todo_needing
from portal.obligations.basis import replacements
from portal.obligations.buybacks import buying, replacing
from portal.obligations.models import Buyback, ReplacementOffer, Transfer
from portal.obligations.models.transfers import OPEN
from portal.obligations.plans.due import without_plans
from portal.obligations.plans.reading import DayPlans
from portal.obligations.shortfalls.outages import Impact
from portal.obligations.terms import Terms
from portal.obligations.transfers import agreeing, correcting
from portal.obligations.words import hourly_label, portion_label, when_label
from portal.parties.models import Party
from portal.resources.models import Outage
from settlement.codes import Product
from settlement.obligations.terms import plan_due
from settlement.periods import HOUR_S, day_start, has_passed, to_utc
from settlement.reading.words import listed

_todo = partial(todo_needing, Right.TRADE)


def _transfers(actor: Actor, now: datetime) -> Iterator[Todo]:
    for transfer in Transfer.objects.visible_to(actor).filter(state__in=OPEN).listed():
        waiting = [r for r in transfer.hours.all() if r.state == "waiting" and r.closes_at > now]
        if not waiting:
            continue
        gives, url = actor.party_id == transfer.giver_id, transfer.get_absolute_url()
        zone = transfer.zone if gives else transfer.to_zone
        about = {
            "other": transfer.receiver if gives else transfer.giver,
            "what": hourly_label(transfer.product, zone, {r.hour: r.watts for r in waiting}),
        }
        lapses = _("An hour that is not confirmed by its deadline lapses, and stays the giver's.")
        deadline = waiting[0].closes_at
        if transfer.state == Transfer.State.DIFFERING:
            title = _("Your report differs from that of %(other)s: %(what)s") % about
            yield _todo("transfer.differing", title, lapses, _("Compare"), url, deadline)
        elif agreeing.unanswered_hours(actor.party_id, transfer):
            title = _("Answer %(other)s: %(what)s") % about
            yield _todo("transfer.answer", title, lapses, _("Confirm or decline"), url, deadline)
        elif gives:
            title = _("%(other)s has not confirmed %(what)s") % about
            if rows := buying.switchable_hours(transfer, now):
                lapses = _("You still owe it. Until this deadline you can switch to a buyback.")
                deadline = rows[0].buyback_closes_at or deadline
            yield _todo("transfer.unanswered", title, lapses, _("Open"), url, deadline)


def _buybacks(actor: Actor, now: datetime) -> Iterator[Todo]:
    offers = ReplacementOffer.objects.visible_to(actor).filter(state="offered")
    offered = list(offers.select_related("buyback").prefetch_related("buyback__hours"))
    replaced = replacements({offer.buyback_id for offer in offered})
    for offer in offered:
        if lots := replacing.open_lots(offer, now, replaced=replaced):
            about = {"product": Product(offer.product).label, "what": replacing.lots_label(lots)}
            yield _todo(
                "replacement.offered",
                _("The TSO offers to buy %(product)s: %(what)s") % about,
                _("It is paid at your bid's price. Who accepts first is first served."),
                _("Answer"),
                offer.get_absolute_url(),
                to_utc(lots[0].hour),
            )
    for buyback in Buyback.objects.visible_to(actor).filter(account="").exclude(question=""):
        yield _todo(
            "buyback.account",
            _("Give an account of %(buyback)s") % {"buyback": buyback},
            _("The TSO asks for it in writing (OBL-2)."),
            _("Answer"),
            buyback.get_absolute_url(),
        )


def _outages(actor: Actor, now: datetime) -> Iterator[Todo]:
    terms = Terms(actor.tso_id)
    since = to_utc(terms.first_reportable_hour(now))
    lasting = Outage.objects.visible_to(actor).filter(withdrawn_at=None, end__gt=since)
    for impact in Impact.of_all(lasting.select_related("party", "resource"), now, terms):
        if open_ones := [t.portion for t in impact.obligations if not t.is_attended]:
            outage, first = impact.outage, min(open_ones, key=lambda portion: portion.start)
            about = {"resource": outage.resource, "what": portion_label(first)}
            text = _("Hand it on or report it. A shortfall that you do not report can cost more.")
            if others := [f"{p.product.label} in {p.zone}" for p in open_ones if p is not first]:
                text = _("You also lack %(others)s.") % {"others": listed(others)} + f" {text}"
            yield _todo(
                "outage.uncovered",
                _("Without %(resource)s you lack %(what)s") % about,
                text,
                _("Find a way out"),
                outage.get_absolute_url(),
                min(terms.next_deadline(portion, now) for portion in open_ones),
            )


def _plans(actor: Actor, now: datetime) -> Iterator[Todo]:
    terms, today = Terms(actor.tso_id), day_of(now)
    if not terms.of(day_start(today)).planned:
        return
    party = Party.objects.visible_to(actor).get()
    for day in (today, today + ONE_DAY):
        if gap := DayPlans(party, day, terms).gap(now):
            title = _("Send your plans for %s") if gap.is_missing else _("Update your plans for %s")
            products = ", ".join(dict.fromkeys(slot[0].label for slot in gap.slots))
            hours = spans_label({slot[2] for slot in gap.slots}, HOUR_S, most=2)
            text = _("They differ from what you owe of %(products)s, %(hours)s.")
            if gap.is_missing:
                text = _("You owe %(products)s without a plan, %(hours)s.")
            yield _todo(
                "plan.missing" if gap.is_missing else "plan.differing",
                title % day_label(day),
                f"{text % {'products': products, 'hours': hours}} "
                + _("An hour's plan binds at its gate, and FCR energy is paid by it."),
                _("Open the plans"),
                reverse("obligations:day_plans", args=[day, party.pk]),
                gap.deadline,
            )


def of_a_bsp(actor: Actor, now: datetime) -> Iterator[Todo]:
    if Role.BSP in actor.roles and Right.TRADE in actor.rights:
        for source in (_transfers, _buybacks, _outages, _plans):
            yield from source(actor, now)


def of_staff(actor: Actor, now: datetime) -> Iterator[Todo]:
    terms, today = Terms(actor.tso_id), day_of(now)
    for day in (today, today + ONE_DAY) if actor.is_staff else ():
        hour = day_start(day)
        is_due = terms.of(hour).planned and has_passed(terms.deadline(plan_due, hour), arrived=now)
        if is_due and (parties := without_plans(terms, day, now)):
            about = {"day": day_label(day), "count": len(parties)}
            yield _todo(
                "plan.overdue",
                _("Ask for the plans that are missing for %(day)s (%(count)d)") % about,
                _("They are overdue (OBL-6), and no FCR energy is settled without them."),
                _("See who"),
                reverse("obligations:plans"),
            )


def buyback_cases(actor: Actor, now: datetime) -> Iterator[Case]:
    waiting = Buyback.objects.visible_to(actor).filter(awaits_replacement=True, end__gt=now)
    buybacks = list(waiting.listed())
    replaced = replacements({buyback.pk for buyback in buybacks})
    for buyback in buybacks:
        if needed := replacing.needed_w(buyback, now, replaced):
            what = hourly_label(buyback.product, buyback.zone, needed)
            yield Case(
                kind="buyback",
                title=_("Replace %(what)s") % {"what": what},
                party=buyback.party.name,
                url=buyback.get_absolute_url(),
                received_at=buyback.created_at,
                deadline=to_utc(min(needed)),
                rule="OBL-2",
            )


def _about(record: Transfer | Buyback) -> str:
    return f"{record}, {record.product_label}, {when_label(record.start, record.end)}"


def transfer_cases(actor: Actor, now: datetime) -> Iterator[Case]:
    waiting = Transfer.objects.visible_to(actor).filter(awaits_review=True, end__gt=now)
    for transfer in waiting.listed():
        if rows := correcting.refusable_hours(transfer, now):
            yield Case(
                kind="transfer",
                title=_("Let stand or refuse: %(what)s") % {"what": _about(transfer)},
                party=transfer.giver.name,
                url=transfer.get_absolute_url(),
                received_at=transfer.created_at,
                deadline=rows[0].start,
                rule="OBL-5" if transfer.is_move else "OBL-4",
            )


def broken_cases(actor: Actor, now: datetime) -> Iterator[Case]:
    transfers = Transfer.objects.visible_to(actor).filter(is_broken=True).select_related("giver")
    buybacks = Buyback.objects.visible_to(actor).filter(is_broken=True).select_related("party")
    found: list[tuple[Transfer | Buyback, Party]] = [(t, t.giver) for t in transfers]
    for record, party in [*found, *((buyback, buyback.party) for buyback in buybacks)]:
        yield Case(
            kind="broken",
            title=_("Its award is gone: %(what)s") % {"what": _about(record)},
            party=party.name,
            url=record.get_absolute_url(),
            received_at=record.created_at,
            rule="OBL-1",
        )
