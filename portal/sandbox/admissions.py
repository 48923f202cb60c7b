"""The demo's companies apply, post collateral, and leave some of it for visitors to finish."""

from datetime import datetime, timedelta
from itertools import product

from portal.applications import applying, reviewing
from portal.applications.dossier import IN_ORDER, LACKING, Dossier
from portal.applications.models import Application
from portal.collateral import operations as collateral
from portal.core.access import Actor, Right
from portal.core.clock import day_of
from portal.core.models import Notification
from portal.markets import registers
from portal.markets.calendar import Calendar
from portal.markets.models import Tso
from portal.parties import bank, delegations, users
from portal.parties.models import Party, User
from portal.sandbox import papers
from portal.sandbox.cast import Market
from portal.sandbox.logins import demo_actor, ensure_login
from settlement.entry.items import YES, Kind
from settlement.entry.terms import Collateral

ADMITTED_AGO = timedelta(days=90)
WAITING_APPLICATIONS = {"SE": 40, "NO": 4, "DK": 2}
_ADJECTIVES = ("Invented", "Notional", "Supposed", "Fabled", "Unreal", "Mock", "Sample", "Dreamt")
_TRADES = ("Solar", "Storage", "Trading", "Heat", "Charging")
_EURO = 100


def _serial(tso_id: int, number: int) -> int:
    """Unlike the ids, it is the same after a reset."""
    return 100 * Tso.objects.filter(pk__lte=tso_id).count() + number


def set_up_tso(market: Market, staff: Actor, now: datetime) -> None:
    """Also in the empty demo, where a visitor's application needs an agreement to end in."""
    for role in ("bsp", "brp"):
        reviewing.publish_agreement_text(actor=staff, role=role, text=papers.AGREEMENT, now=now)
    own = papers.details(market.country, _serial(staff.tso_id, 99))
    billing = {name: own[name] for name in ("address", "vat_number", "iban", "bic")}
    registers.change_billing(actor=staff, now=now, **billing)
    file_away(staff.tso_id, before=now + timedelta(seconds=1))


def file_away(tso_id: int, *, before: datetime) -> None:
    """Nobody was there to be told of the made-up past."""
    Notification.objects.filter(tso_id=tso_id, at__lt=before).delete()


def _fill(application: Application, actor: Actor, number: int, now: datetime) -> None:
    today, items = day_of(now), Dossier(application, now).items
    known = papers.details(application.tso.country, _serial(actor.tso_id, number))
    known["first_day"] = str(today)
    answers = {
        item.key: known.get(item.key) or (item.choices[0][0] if item.choices else YES)
        for item in items
        if item.kind is not Kind.DOCUMENT
    }
    documents = {
        item.key: papers.document(item.label, today - timedelta(days=9))
        for item in items
        if item.kind is Kind.DOCUMENT and item.applies(answers)
    }
    applying.save_answers(
        actor=actor, application_id=application.pk, answers=answers, documents=documents, now=now
    )


def _send(application: Application, actor: Actor, number: int, now: datetime) -> Application:
    _fill(application, actor, number, now)
    return applying.submit_application(actor=actor, application_id=application.pk, now=now)


def _check(application: Application, staff: Actor, now: datetime, **lacking: str) -> None:
    keys = [entry.item.key for entry in Dossier(application, now).entries]
    checks = {key: (LACKING, lacking[key]) if key in lacking else (IN_ORDER, "") for key in keys}
    reviewing.check_items(actor=staff, application_id=application.pk, checks=checks, now=now)


def _post_collateral(party: Party, role: str, staff: Actor, now: datetime, *, expires: int) -> None:
    today, actor = day_of(now), demo_actor(party, now)
    if Calendar(party.tso_id).entry(today).roles[role].collateral is not Collateral.REQUIRED:
        return
    cents = (120_000 if role == "brp" else 15_000) * _EURO
    collateral.set_requirement(
        actor=staff,
        party_id=party.pk,
        role=role,
        amount_cents=cents,
        first_day=today,
        reason="Assessed from the expected volumes",
        now=now,
    )
    deposit = collateral.register_deposit(
        actor=actor,
        role=role,
        kind="guarantee" if expires else "cash",
        amount_cents=cents,
        reference="Demo Bank 1001",
        last_day=today + timedelta(days=expires),
        document=papers.document("Guarantee" if expires else "Receipt", today),
        now=now,
    )
    collateral.confirm_deposit(actor=staff, deposit_id=deposit.pk, first_day=today, now=now)


def admit_companies(market: Market, staff: Actor, now: datetime) -> dict[str, Party]:
    then, parties = now - ADMITTED_AGO, {}
    for number, company in enumerate(market.companies, 1):
        parties[company.name] = party = Party.objects.get(tso=staff.tso_id, name=company.name)
        actor = demo_actor(party, now)
        for role in company.roles:
            started = applying.start_application(actor=actor, role=role, now=then)
            _check(application := _send(started, actor, number, then), staff, then)
            reviewing.approve_application(actor=staff, application_id=application.pk, now=then)
            applying.accept_agreement(
                actor=actor, application_id=application.pk, accept=True, now=then
            )
            party.refresh_from_db()
            expires = ADMITTED_AGO.days + 45 if company is market.wind else 0
            _post_collateral(party, role, staff, then, expires=expires)
    return parties


def _sign_up(
    market: Market, tso_id: int, name: str, purpose: str, now: datetime
) -> tuple[Party, Actor]:
    suffix = market.retailer.name.rpartition(" ")[2]
    number = Party.objects.filter(tso=tso_id).count()
    user = User.objects.for_email(f"applicant.{market.country}.{number}@applicants.example")
    membership = applying.register_company(
        user=user, tso_id=tso_id, name=f"{name} {suffix}", purpose=purpose, now=now
    )[0]
    assert membership.party is not None
    return membership.party, membership.actor("Demo")


def fill_the_queue(market: Market, staff: Actor, now: datetime) -> None:
    names = [" ".join(words) for words in product(_ADJECTIVES, _TRADES)]
    waiting = WAITING_APPLICATIONS[market.country]
    for number, name in enumerate(names[:waiting]):
        then = now - timedelta(days=26) * (waiting - number) / waiting
        party, actor = _sign_up(market, staff.tso_id, name, ("bsp", "brp")[number % 2], then)
        application = _send(party.applications.get(), actor, 10 + number, then)
        if number == 1:
            _check(application, staff, then)


def leave_an_applicant(market: Market, staff: Actor, now: datetime) -> None:
    """Each country's is at another stage: asked for more, half filled in, or approved."""
    then, role = now - timedelta(days=6), "brp" if market.country == "DK" else "bsp"
    party, actor = _sign_up(market, staff.tso_id, "Hypothetical Energy", role, then)
    ensure_login(party.tso, party, now=now)
    application = party.applications.get()
    if market.country == "NO":
        own = papers.details(market.country, _serial(staff.tso_id, 5))
        applying.save_answers(actor=actor, application_id=application.pk, answers=own, now=then)
        return
    application = _send(application, actor, 5, then)
    if market.country == "DK":
        _check(application, staff, now)
        reviewing.approve_application(actor=staff, application_id=application.pk, now=now)
        return
    _check(application, staff, now, communication_proof="The report lacks the activation test.")
    note = "The rest is in order. Approve when the new report is in."
    reviewing.add_note(actor=staff, application_id=application.pk, text=note, now=now)
    reviewing.ask_for_more(actor=staff, application_id=application.pk, now=now)


def leave_account_work(
    market: Market, staff: Actor, parties: dict[str, Party], now: datetime
) -> None:
    """A bank change to confirm for the generator and for staff, and a provider to act for."""
    today, tso = day_of(now), Tso.objects.get(pk=staff.tso_id)
    generator, flexible = parties[market.generator.name], parties[market.flexible.name]
    colleague = users.add_user(
        actor=demo_actor(generator, now),
        party_id=generator.pk,
        email=f"finance.{market.country}@colleagues.example",
        rights=[Right.FINANCE],
        now=now,
    )
    new_account = papers.account(market.country, _serial(tso.pk, 98))
    bank.request_bank_change(actor=colleague.actor("Demo"), now=now, **new_account)
    registers.save_data_provider(
        actor=staff,
        name="Fictional Data Hub",
        market_code=papers.gs1(_serial(tso.pk, 97), 13),
        contact_email="support@hub.example",
        deliveries=["meter_data", "grid_area_imbalances"],
        now=now,
    )
    if market.country != "SE":
        return
    new_account = papers.account(market.country, _serial(tso.pk, 96))
    bank.request_bank_change(actor=demo_actor(flexible, now), now=now, **new_account)
    collateral.register_deposit(
        actor=demo_actor(parties[market.retailer.name], now),
        role="brp",
        kind="cash",
        amount_cents=25_000 * _EURO,
        reference="Demo Bank 1002",
        now=now,
    )
    name = "Make-believe Operations"
    provider, founder = _sign_up(market, tso.pk, name, applying.SERVICE_PROVIDER, now)
    ensure_login(tso, provider, now=now)
    # So that it has work of its own, beside its client's.
    applying.start_application(actor=founder, role="bsp", now=now)
    delegations.delegate(
        actor=demo_actor(flexible, now),
        provider_id=provider.pk,
        rights=[Right.TRADE, Right.RESOURCES],
        first_day=today,
        last_day=today + timedelta(days=365),
        now=now,
    )
