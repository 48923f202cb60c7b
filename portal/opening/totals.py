"""The totals of opening data: as staff state them, in the file, and in Kvart."""

from collections import Counter
from collections.abc import Hashable, Iterable
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from django.db.models import Sum
from django.utils.translation import gettext_lazy as _

from portal.collateral.models import CURRENCY, Deposit, Requirement
from portal.core.imports.plans import ReconciledTotal
from portal.core.refusals import Refused
from portal.invoices.models import Invoice
from portal.obligations import ledger
from portal.obligations.models import Purchase
from portal.opening.load import Load, Row, key_of, require_first
from portal.parties.models import Agreement, Party
from portal.resources.models import MeteringPoint, Placement, Prequalification, Resource
from settlement.money import MEGA, format_fixed, format_trimmed
from settlement.periods import HOUR_S, delivery_day, to_instant

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

_PER_CENT = MEGA // 100
_Sums = Counter[tuple[str, str]]
"""Millionths, by total and currency."""


class Total(NamedTuple):
    label: "StrOrPromise"
    sheet: str
    unit: str = ""
    is_money: bool = False


TOTALS = {
    "parties": Total(_("Parties"), "parties"),
    "agreements": Total(_("Agreements"), "standing"),
    "requirements": Total(_("Collateral required"), "standing", is_money=True),
    "resources": Total(_("Resources"), "resources"),
    "metering_points": Total(_("Metering points"), "resources"),
    "prequalified_mw": Total(_("Prequalified volume"), "prequalifications", "MW"),
    "placements": Total(_("Places in groups"), "structures"),
    "deposits": Total(_("Deposits"), "deposits", is_money=True),
    "obligation_mwh": Total(_("Obligations"), "obligations", "MW·h"),
    "obligation_amount": Total(_("Obligations earn"), "obligations", is_money=True),
    "receivable": Total(_("Invoices that parties owe"), "invoices", is_money=True),
    "payable": Total(_("Credit notes that the TSO owes"), "invoices", is_money=True),
}


def _in_file(load: Load) -> _Sums:
    rows, sums = load.rows, _Sums()

    def distinct(sheet: str, *names: str) -> int:
        return len(set(map(key_of(*names), rows[sheet]))) * MEGA

    sums["parties", ""] = len(rows["parties"]) * MEGA
    sums["agreements", ""] = len(rows["standing"]) * MEGA
    sums["requirements", CURRENCY] = (
        sum(r["requirement"] or 0 for r in rows["standing"]) * _PER_CENT
    )
    sums["resources", ""] = distinct("resources", "party", "resource")
    sums["metering_points", ""] = distinct("resources", "party", "resource", "code")
    sums["prequalified_mw", ""] = sum(row["max_mw"] for row in rows["prequalifications"])
    sums["placements", ""] = len(rows["structures"]) * MEGA
    sums["deposits", CURRENCY] = sum(row["amount"] for row in rows["deposits"]) * _PER_CENT
    for row in rows["obligations"]:
        hours = (row["end"] - row["start"]) // HOUR_S
        currency = load.calendar.nearest_rulebook(delivery_day(row["start"])).currency
        cents = hours * ledger.earned_cents(row["mw"], [row["price_cents"]])
        sums["obligation_mwh", ""] += row["mw"] * hours
        sums["obligation_amount", currency] += cents * _PER_CENT
    for row in rows["invoices"]:
        key = "payable" if row["kind"] == "credit_note" else "receivable"
        sums[key, row["currency"]] += row["open_amount"] * _PER_CENT
    return sums


def _in_kvart(tso_id: int, today: date) -> _Sums:
    """Read from the registers, and not from what loading believes that it wrote."""
    sums, own = _Sums(), {"tso": tso_id}
    admitted = Party.objects.filter(**own).exclude(is_bsp=False, is_brp=False)
    sums["parties", ""] = admitted.count() * MEGA
    sums["agreements", ""] = Agreement.objects.during(today).filter(**own).count() * MEGA
    assessed = Requirement.objects.filter(kind=Requirement.Kind.ASSESSED, **own).order_by("pk")
    latest = {
        (p, r): cents for p, r, cents in assessed.values_list("party", "role", "amount_cents")
    }
    sums["requirements", CURRENCY] = sum(latest.values()) * _PER_CENT
    sums["resources", ""] = Resource.objects.in_service().filter(**own).count() * MEGA
    points = MeteringPoint.objects.during(today).filter(resource__tso=tso_id)
    sums["metering_points", ""] = points.count() * MEGA
    approvals = Prequalification.objects.granted().during(today).filter(**own)
    sums["prequalified_mw", ""] = approvals.aggregate(watts=Sum("max_w"))["watts"] or 0
    places = Placement.objects.during(today).filter(resource__tso=tso_id)
    sums["placements", ""] = places.count() * MEGA
    held = Deposit.objects.filter(state=Deposit.State.CONFIRMED, **own)
    sums["deposits", CURRENCY] = sum(held.values_list("amount_cents", flat=True)) * _PER_CENT
    carried = ledger.awards_of_all(Purchase.objects.filter(kind=Purchase.Kind.CARRIED, **own))
    columns = ("start", "end", "watts", "currency", "amount_cents")
    for start, end, watts, currency, cents in carried.holding().values_list(*columns):
        sums["obligation_mwh", ""] += watts * ((to_instant(end) - to_instant(start)) // HOUR_S)
        sums["obligation_amount", currency] += cents * _PER_CENT
    invoices = Invoice.objects.carried_over().filter(**own)
    for currency, cents in invoices.values_list("currency", "total_cents"):
        sums["payable" if cents > 0 else "receivable", currency] += abs(cents) * _PER_CENT
    return sums


def _figure(key: str, millionths: int) -> str:
    is_in_cents = TOTALS[key].is_money and not millionths % _PER_CENT
    return format_fixed(millionths // _PER_CENT, 2) if is_in_cents else format_trimmed(millionths)


def _in_order(keys: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    return sorted(set(keys), key=lambda pair: (list(TOTALS).index(pair[0]), pair[1]))


class Holding(NamedTuple):
    total: str
    what: str
    unit: str
    value: str


def holdings(tso_id: int, today: date) -> list[Holding]:
    sums = _in_kvart(tso_id, today)
    return [
        Holding(
            key, str(TOTALS[key].label), unit or TOTALS[key].unit, _figure(key, sums[key, unit])
        )
        for key, unit in _in_order(pair for pair in sums if sums[pair])
    ]


def _currency(load: Load, row: Row, in_file: _Sums) -> str:
    if not TOTALS[row["what"]].is_money:
        return ""
    used = [currency for key, currency in in_file if key == row["what"]]
    if not row["currency"] and len(used) > 1:
        message = _("The file has this in several currencies. Give a row for each.")
        raise Refused("", message, field="currency")
    return str(row["currency"] or next(iter(used), CURRENCY))


def _controls(load: Load, in_file: _Sums) -> dict[tuple[str, str], int]:
    """Return the control totals, and refuse each that the file does not come to."""
    stated, seen = {}, dict[Hashable, Row]()
    for row in load.rows["totals"]:
        with load.at(row):
            pair = (key := row["what"]), _currency(load, row, in_file)
            require_first(seen, pair, row)
            stated[pair] = row["value"]
            if gap := in_file[pair] - row["value"]:
                message = _(
                    "The sheet %(sheet)s comes to %(sum)s, and not to %(control)s: "
                    "a difference of %(gap)s."
                ) % {
                    "sheet": TOTALS[key].sheet,
                    "sum": f"{_figure(key, in_file[pair])} {pair[1] or TOTALS[key].unit}".strip(),
                    "control": _figure(key, row["value"]),
                    "gap": _figure(key, abs(gap)),
                }
                raise Refused("", message, field="value")
    return stated


def reconcile(load: Load) -> list[ReconciledTotal]:
    """Call it once the rows are stored. What cannot be shown to agree has to be accepted."""
    in_file, in_kvart = _in_file(load), _in_kvart(load.tso.pk, load.today)
    stated = _controls(load, in_file)
    totals: list[ReconciledTotal] = [
        {
            "total": key,
            "what": str(TOTALS[key].label),
            "unit": currency or TOTALS[key].unit,
            "control": _figure(key, stated[key, currency]) if (key, currency) in stated else "",
            "file": _figure(key, in_file[key, currency]),
            "stored": _figure(key, in_kvart[key, currency]),
        }
        for key, currency in _in_order([*(pair for pair in in_file if in_file[pair]), *stated])
    ]
    if unchecked := [total["what"] for total in totals if not total["control"]]:
        text = _("No control total checks these: %(totals)s.")
        load.to_accept.append(text % {"totals": ", ".join(dict.fromkeys(unchecked))})
    if unlike := [total["what"] for total in totals if total["file"] != total["stored"]]:
        text = _(
            "Kvart will hold other totals than this file, as after loading in parts: %(totals)s."
        )
        load.to_accept.append(text % {"totals": ", ".join(dict.fromkeys(unlike))})
    return totals
