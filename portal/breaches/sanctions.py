"""Imposing and lifting the sanctions that a finding allows (SAN-1)."""

from datetime import date, datetime
from typing import Any

from django.utils.translation import gettext as _

from portal.breaches.models import FINDINGS, Breach, Sanction
from portal.breaches.notices import by_staff, tell, terms_of
from portal.breaches.suspensions import markets_of, suspension_effects
from portal.core import audit
from portal.core.access import STAFF, Actor, Right
from portal.core.clock import day_of
from portal.core.dated import check_not_past, check_period
from portal.core.formatting import money
from portal.core.refusals import Conflict, Refused
from portal.invoices.extras import add_extra, withdraw_extra
from portal.invoices.models import Extra
from portal.markets.calendar import Calendar
from portal.markets.operating import operation
from portal.parties.agreements import give_notice, withdraw_notice
from portal.parties.models import Agreement
from settlement.disputes.sanctions import Measure, converted_cents
from settlement.money import MEGA, format_trimmed
from settlement.reading.columns import NumberColumn

# The bounds refuse a rate that is given the wrong way round.
RATE = NumberColumn("rate", unit="", decimals=6, minimum=MEGA, maximum=100 * MEGA, rounded=False)


def why_not(breach: Breach, measure: Measure) -> str:
    """Say what in the terms stands against a sanction, if anything does."""
    terms = terms_of(breach)
    if measure not in terms.measures[breach.role]:
        text = _("These terms allow only this against a %(role)s: %(measures)s.")
        allowed = ", ".join(terms.measures[breach.role])
        return text % {"role": breach.role.upper(), "measures": allowed}
    if measure is Measure.FINE and breach.ground in terms.unfined_grounds:
        return _("These terms allow no fine for late payment.")
    if breach.finding not in terms.sanctioned:
        needed = (str(dict(FINDINGS)[finding]).lower() for finding in terms.sanctioned)
        return _("It takes a decision that finds: %(what)s.") % {"what": _(" or ").join(needed)}
    return ""


def _allowing(measure: Measure, actor: Actor, breach_id: int) -> Breach:
    breach = Breach.objects.visible_to(actor).get(pk=breach_id)
    if why := why_not(breach, measure):
        raise Refused("SAN-1", why)
    return breach


def standing(breach: Breach, measure: Measure, today: date) -> list[Sanction]:
    found = breach.sanctions.filter(measure=measure).select_related("extra", "agreement")
    return [sanction for sanction in found if sanction.state_on(today) != "lifted"]


def _impose(breach: Breach, measure: Measure, actor: Actor, now: datetime, **fields: Any) -> Breach:
    sanction = breach.sanctions.create(
        tso_id=breach.tso_id, party=breach.party, measure=measure.value, imposed_at=now, **fields
    )
    lines = [f"{breach}. {sanction}.", sanction.conversion, sanction.effects]
    tell(measure.value, "\n".join(filter(None, lines)), breach, actor, now)
    return breach


@by_staff
def suspend(
    *,
    actor: Actor,
    breach_id: int,
    market: str = "",
    first_day: date,
    last_day: date,
    now: datetime,
) -> Breach:
    """For delivery on these days, in the market of one reserve or else in all."""
    breach, today = _allowing(Measure.SUSPENSION, actor, breach_id), day_of(now)
    if market and market not in markets_of(breach, today):
        raise Refused("SAN-1", _("The party has no such market in this role."), field="market")
    check_not_past(first_day, today, rule="SAN-1")
    check_period(first_day, last_day, rule="SAN-1")
    for other in standing(breach, Measure.SUSPENSION, today):
        assert other.first_day and other.last_day
        overlaps = other.first_day <= last_day and first_day <= other.last_day
        if overlaps and other.market in ("", market):
            raise Conflict(_("This already holds: %(what)s. Lift it first.") % {"what": other})
    effects = "\n".join(suspension_effects(breach, market, (first_day, last_day)))
    period = {"first_day": first_day, "last_day": last_day}
    return _impose(breach, Measure.SUSPENSION, actor, now, market=market, effects=effects, **period)


def largest_fine_cents(breach: Breach) -> int:
    return int(Calendar(breach.tso_id).figures(day_of(breach.notified_at))["largest_fine"] * 100)


def invoice_currency(tso_id: int, today: date) -> str:
    return Calendar(tso_id).nearest_rulebook(today).currency


def _charge(breach: Breach, kind: str, text: str, cents: int, actor: Actor, now: datetime) -> Extra:
    return add_extra(
        actor=actor,
        party_id=breach.party_id,
        role=breach.role,
        kind=kind,
        text=text,
        amount_cents=-cents,
        currency=invoice_currency(breach.tso_id, day_of(now)),
        reason=breach.reason,
        url=breach.get_absolute_url(),
        now=now,
    )


def _require_first(breach: Breach, measure: Measure, today: date) -> None:
    if others := standing(breach, measure, today):
        raise Conflict(_("This already holds: %(what)s. Lift it first.") % {"what": others[0]})


@by_staff
def fine(
    *, actor: Actor, breach_id: int, amount_cents: int, rate: int, rate_source: str, now: datetime
) -> Breach:
    """The amount is in the terms' currency, and `rate` is in millionths of it."""
    breach, today = _allowing(Measure.FINE, actor, breach_id), day_of(now)
    _require_first(breach, Measure.FINE, today)
    currency, most = terms_of(breach).fine_currency, largest_fine_cents(breach)
    if not RATE.minimum <= rate <= RATE.maximum:
        raise Refused("SAN-1", _("Give a rate from 1 to 100."), field="rate")
    if amount_cents > most or (cents := converted_cents(amount_cents, rate)) <= 0:
        message = _("A fine is above zero, and at most %(most)s %(currency)s.")
        message %= {"most": money(most), "currency": currency}
        raise Refused("SAN-1", message, field="amount")
    text = _("Fine of %(amount)s %(currency)s at %(rate)s per %(to)s, notice %(id)d") % {
        "amount": money(amount_cents),
        "currency": currency,
        "rate": format_trimmed(rate),
        "to": invoice_currency(breach.tso_id, today),
        "id": breach.pk,
    }
    return _impose(
        breach,
        Measure.FINE,
        actor,
        now,
        amount_cents=amount_cents,
        currency=currency,
        rate_millionths=rate,
        rate_source=rate_source,
        extra=_charge(breach, Extra.Kind.FINE, text, cents, actor, now),
    )


@by_staff
def reclaim(*, actor: Actor, breach_id: int, amount_cents: int, text: str, now: datetime) -> Breach:
    """`text` says on the invoice which payment it is."""
    breach = _allowing(Measure.RECLAIM, actor, breach_id)
    _require_first(breach, Measure.RECLAIM, day_of(now))
    if amount_cents <= 0:
        raise Refused("SAN-1", _("Give an amount above zero."), field="amount")
    extra = _charge(breach, Extra.Kind.RECLAIM, text, amount_cents, actor, now)
    amount = {"amount_cents": amount_cents, "currency": extra.currency}
    return _impose(breach, Measure.RECLAIM, actor, now, extra=extra, **amount)


def agreement_of(breach: Breach, today: date) -> Agreement | None:
    return Agreement.objects.filter(party=breach.party_id, role=breach.role).during(today).first()


@operation(STAFF, Right.RESOURCES)
def end_agreement(*, actor: Actor, breach_id: int, last_day: date, now: datetime) -> Breach:
    breach, today = _allowing(Measure.TERMINATION, actor, breach_id), day_of(now)
    _require_first(breach, Measure.TERMINATION, today)
    if (agreement := agreement_of(breach, today)) is None:
        raise Refused("SAN-1", _("The party has no agreement in this role that could be ended."))
    about: dict[str, Any] = {"actor": actor, "agreement_id": agreement.pk, "now": now}
    if agreement.last_day:
        if agreement.last_day <= last_day:
            message = _("Notice has been given for that day or an earlier one.")
            raise Refused("SAN-1", message, field="last_day")
        withdraw_notice(**about)
    give_notice(last_day=last_day, reason=str(breach), **about)
    return _impose(breach, Measure.TERMINATION, actor, now, last_day=last_day, agreement=agreement)


def can_be_lifted(sanction: Sanction, today: date) -> bool:
    return sanction.state_on(today) not in ("ended", "lifted")


@by_staff
def lift_sanction(*, actor: Actor, sanction_id: int, reason: str, now: datetime) -> Sanction:
    """A suspension bars no delivery from today on. An amount must not have been invoiced."""
    sanction, today = Sanction.objects.visible_to(actor).get(pk=sanction_id), day_of(now)
    if not can_be_lifted(sanction, today):
        raise Conflict(_("The sanction has ended or been lifted."))
    if sanction.extra_id:
        withdraw_extra(actor=actor, extra_id=sanction.extra_id, reason=reason, now=now)
    if sanction.agreement_id:
        withdraw_notice(actor=actor, agreement_id=sanction.agreement_id, now=now)
    sanction.lifted_on = today
    sanction.save()
    summary = _("%(breach)s. Lifted: %(what)s") % {"breach": sanction.breach, "what": sanction}
    tell("lifted", audit.with_reason(summary, reason), sanction.breach, actor, now)
    return sanction
