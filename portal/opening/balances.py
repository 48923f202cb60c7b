"""Loads what is held and owed: deposits, obligations, unpaid invoices and their numbering."""

import re
from datetime import datetime

from django.db.models import ProtectedError
from django.utils.translation import gettext as _

from portal.collateral.models import CURRENCY, Deposit
from portal.collateral.operations import carry_over_deposit, reject_deposit
from portal.core import audit
from portal.core.access import Actor, Role
from portal.core.formatting import date_label
from portal.core.refusals import Refused
from portal.invoices.models import Invoice, Numbering
from portal.invoices.numbering import creditor_reference, first_number
from portal.invoices.sides import buyer_side, seller_side
from portal.obligations.models import Purchase
from portal.obligations.purchasing import carry_over_obligation, withdraw_purchase
from portal.opening.load import Load, Outcome, Row, key_of, require_same
from portal.parties.models import BankAccount
from settlement.bidding.room import Use
from settlement.billing.references import compact, possible_references
from settlement.codes import Auction, Product, Reserve
from settlement.periods import day_start, delivery_day, to_utc

_SHORTEST_REFERENCE, _LONGEST_REFERENCE = 6, 25
_AS_A_NUMBER = re.compile(r"\d([.,]\d+)?e\+?\d+|\d+[.,]0", re.IGNORECASE)


def load_balances(load: Load) -> None:
    load.each("deposits", _deposit, key_of("party", "role", "reference"), first_day="since")
    key = key_of("party", "product", "zone", "auction", "start", "end", "reference")
    load.each("obligations", _obligation, key, volume_mw="mw")
    for place, row in enumerate(load.rows["numbering"]):
        with load.at(row):
            if place:
                raise Refused("", _("Kvart has one series of numbers. Keep one row."))
            load.count("numbering", row, _numbering(load, row))
    if rows := load.rows["invoices"]:
        with load.at(rows[0]):
            _require_billing(load)
            load.each("invoices", _invoice, key_of("number"))


def _deposit(load: Load, row: Row) -> Outcome:
    party = load.party(row, row["role"])
    if row["currency"] != CURRENCY:
        message = _("Collateral is kept in %(currency)s. Give its value in that.")
        raise Refused("COL-3", message % {"currency": CURRENCY}, field="currency")
    own = {"party": party, "role": row["role"]}
    void = (Deposit.State.REJECTED, Deposit.State.WITHDRAWN)
    known = Deposit.objects.filter(reference__iexact=row["reference"], **own)
    if stored := known.exclude(state__in=void).first():
        return require_same(
            stored,
            _("Reject it on its page, and load it again."),
            kind=(stored.kind, row["kind"]),
            amount=(stored.amount_cents, row["amount"]),
            since=(stored.first_day, row["since"]),
            last_day=(stored.last_day, row["last_day"]),
        )
    deposit = Deposit(
        kind=row["kind"],
        amount_cents=row["amount"],
        reference=row["reference"],
        last_day=row["last_day"],
        **own,
    )
    carry_over_deposit(actor=load.actor, deposit=deposit, first_day=row["since"], now=load.now)
    load.added["deposits"].append(deposit.pk)
    return "added"


def _check_auction(load: Load, use: Use, auction: Auction) -> None:
    markets = load.calendar.nearest_rulebook(delivery_day(use.start)).auctions.markets
    held = {market.auction for market in markets if use.product in market.products}
    held |= {Auction.MAIN} if use.product.reserve is Reserve.MFRR_D else set()
    if auction not in (known := [*sorted(held), Auction.SPECIAL]):
        message = _("%(product)s has no such auction here. Use one of: %(known)s.")
        names = {"product": use.product.label, "known": ", ".join(known)}
        raise Refused("", message % names, field="auction")


def _obligation(load: Load, row: Row) -> Outcome:
    party, auction = load.party(row, Role.BSP), Auction(row["auction"])
    use = Use(Product(row["product"]), row["zone"], row["start"], row["end"], row["mw"])
    if use.start < day_start(load.tso.first_day):
        message = _("Kvart settles from %(day)s. Give only the part from that day on.")
        raise Refused("", message % {"day": date_label(load.tso.first_day)}, field="start")
    _check_auction(load, use, auction)
    reference = f"{row['reference']} ({auction})"
    same = {"product": use.product, "zone": use.zone, "reason": reference, "withdrawn_at": None}
    carried = Purchase.objects.filter(kind=Purchase.Kind.CARRIED, party=party, **same)
    if stored := carried.filter(start__lt=to_utc(use.end), end__gt=to_utc(use.start)).first():
        return require_same(
            stored,
            _("Withdraw it on its page, or give this one a reference of its own."),
            start=(stored.start, to_utc(use.start)),
            end=(stored.end, to_utc(use.end)),
            mw=(stored.watts, use.watts),
            price=(stored.price_cents, row["price_cents"]),
        )
    purchase = carry_over_obligation(
        actor=load.actor,
        party_id=party.pk,
        use=use,
        auction=auction,
        price_cents=row["price_cents"],
        reference=reference,
        now=load.now,
    )
    load.added["obligations"].append(purchase.pk)
    return "added"


def _numbering(load: Load, row: Row) -> Outcome:
    number, before = row["next_number"], first_number(load.tso.pk)
    carried = Invoice.objects.filter(tso=load.tso).carried_over().values_list("number", flat=True)
    if number <= (last := max([row["last_number"], *filter(None, carried)])):
        message = _("Number %(last)d is used already. Give a higher one.") % {"last": last}
        raise Refused("INV-3", message, field="next_number")
    if number == before:
        return "repeated"
    Numbering.objects.update_or_create(tso=load.tso, defaults={"first_number": number})
    load.added["numbering"] = [before or 0, number]
    summary = _("The first invoice gets the number %(number)d") % {"number": number}
    audit.record("opening.numbered", summary, actor=load.actor, subject=load.tso, at=load.now)
    return "replaced" if before else "added"


def _require_billing(load: Load) -> None:
    if not load.tso.iban:
        message = _("Enter the TSO's bank details under Administration first: reminders name them.")
        raise Refused("", message)
    if first_number(load.tso.pk) is None:
        message = _("Give the next number in the sheet numbering, so that none is used twice.")
        raise Refused("INV-3", message, field="number")


def _reference(load: Load, row: Row) -> str:
    """A payment finds its invoice by this, so it must be nobody else's, now or later."""
    own = creditor_reference(load.tso.country, row["number"])
    reference = compact(row["reference"]) or own
    if _AS_A_NUMBER.fullmatch(row["reference"]):
        message = _("A spreadsheet has made a number of it. Format the column as text.")
    elif not (reference.isascii() and _SHORTEST_REFERENCE <= len(reference) <= _LONGEST_REFERENCE):
        message = _("Give %(least)d to %(most)d digits and letters, or leave it empty.")
        message %= {"least": _SHORTEST_REFERENCE, "most": _LONGEST_REFERENCE}
    elif reference.startswith("RF") and reference not in possible_references(reference):
        message = _("The check digits of this RF reference do not fit.")
    elif reference != own and re.fullmatch(rf"RF\d\d{load.tso.country}\d{{8,}}", reference):
        message = _("Kvart gives this reference to the invoice of that number. Leave it empty.")
    elif other := (
        Invoice.objects.filter(tso=load.tso, reference=reference)
        .exclude(number=row["number"])
        .first()
    ):
        message = _("%(invoice)s has this reference too.") % {"invoice": other}
    else:
        return reference
    raise Refused("", message, field="reference")


def _invoice(load: Load, row: Row) -> Outcome:
    party, tso, reference = load.party(row, row["role"]), load.tso, _reference(load, row)
    cents = row["open_amount"] if row["kind"] == "credit_note" else -row["open_amount"]
    given = {name: row[name] for name in ("role", "currency", "issued_on", "due_on")}
    if stored := Invoice.objects.filter(tso=tso, number=row["number"]).first():
        return require_same(
            stored,
            _("Undo its import, or record what has been paid since."),
            party=(stored.party_id, party.pk),
            kind=(stored.is_payout, cents > 0),
            open_amount=(stored.total_cents, cents),
            reference=(stored.reference, reference),
            **{name: (getattr(stored, name), value) for name, value in given.items()},
        )
    if row["number"] >= (first := first_number(tso.pk) or 0):
        message = _("Kvart's own numbers begin at %(first)d. Raise that in the sheet numbering.")
        raise Refused("INV-3", message % {"first": first}, field="number")
    if row["currency"] not in (known := sorted({b.currency for b in tso.available_rulebooks})):
        message = _("Use one of this TSO's currencies: %(known)s.") % {"known": ", ".join(known)}
        raise Refused("", message, field="currency")
    if row["issued_on"] > load.today:
        raise Refused("", _("Give today or an earlier day."), field="issued_on")
    if row["due_on"] < row["issued_on"]:
        raise Refused("", _("It cannot be due before it was issued."), field="due_on")
    account = party.bank_accounts.filter(state=BankAccount.State.ACTIVE).first()
    invoice = Invoice.objects.create(
        tso=tso,
        party=party,
        state=Invoice.State.ISSUED,
        number=row["number"],
        reference=reference,
        net_cents=cents,
        vat_cents=0,
        total_cents=cents,
        issued_at=to_utc(day_start(row["issued_on"])),
        seller=seller_side(tso)._asdict(),
        buyer=buyer_side(party, account, tso)._asdict(),
        **given,
    )
    load.added["invoices"].append(invoice.pk)
    _note("carried_over", _("Carried over: %(invoice)s, %(sum)s"), invoice, load.actor, load.now)
    return "added"


def _note(action: str, text: str, invoice: Invoice, actor: Actor, now: datetime) -> None:
    summary = text % {"invoice": invoice, "sum": invoice.sum_label(abs(invoice.total_cents))}
    audit.record(
        f"invoice.{action}",
        summary,
        actor=actor,
        subject=invoice,
        at=now,
        party_id=invoice.party_id,
    )


def take_back(added: dict[str, list[int]], actor: Actor, now: datetime) -> None:
    """The caller holds the TSO's lock."""
    why = _("Its import was undone")
    for invoice in Invoice.objects.carried_over().filter(pk__in=added.get("invoices", ())):
        _note("taken_back", _("Taken back: %(invoice)s, %(sum)s"), invoice, actor, now)
        invoice.reminders.all().delete()
        try:
            invoice.delete()
        except ProtectedError as error:
            message = _("%(invoice)s has had a payment since, so the import stays.")
            raise Refused("", message % {"invoice": invoice}) from error
    for deposit in Deposit.objects.filter(pk__in=added.get("deposits", ())):
        if deposit.state != Deposit.State.REJECTED:
            reject_deposit(actor=actor, deposit_id=deposit.pk, reason=why, now=now)
    for purchase in Purchase.objects.filter(pk__in=added.get("obligations", ()), withdrawn_at=None):
        withdraw_purchase(actor=actor, purchase_id=purchase.pk, reason=why, now=now)
    if numbers := added.get("numbering"):
        before, own = numbers
        unchanged = Numbering.objects.filter(tso=actor.tso_id, first_number=own)
        if before:
            unchanged.update(first_number=before)
        else:
            unchanged.delete()
