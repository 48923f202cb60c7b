"""A week's lines, from the runs and amounts that it holds. Nothing is stored here."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

from django.utils.translation import gettext as _

from portal.invoices.models import Extra, Inclusion, InvoiceLine, Week
from portal.invoices.models.weeks import week_label
from portal.invoices.vat import VatBook
from portal.markets.calendar import Calendar
from portal.parties.models import Agreement, Party
from portal.runs.models import Statement
from settlement.billing import lines as billing
from settlement.billing.lines import BilledDay, BilledLine, Settled
from settlement.billing.sums import LineSum
from settlement.billing.vat import Vat, VatCategory
from settlement.working_days import monday_of


class Account(NamedTuple):
    """What a week has one invoice for."""

    party_id: int
    role: str
    currency: str


def _settled(
    inclusions: Iterable[Inclusion], only: dict[str, object]
) -> dict[int, dict[int, Settled]]:
    """By party and run."""
    by_run = {inclusion.run_id: inclusion for inclusion in inclusions}
    statements = Statement.objects.filter(run__in=by_run, **only)
    found: dict[int, dict[int, Settled]] = defaultdict(dict)
    for pk, party_id, run_id, sums, volumes_wh in statements.values_list(
        "pk", "party", "run", "sums", "volumes_wh"
    ).order_by():
        inclusion, own = by_run[run_id], [LineSum(*fields) for fields in sums]
        currency = inclusion.run.book.currency
        found[party_id][run_id] = Settled(pk, currency, own, volumes_wh, inclusion.fee_cents)
    return found


def compose(
    week: Week, party_ids: Collection[int] | None = None
) -> dict[Account, list[InvoiceLine]]:
    """Return the lines of every invoice, or of some parties' invoices."""
    only: dict[str, object] = {} if party_ids is None else {"party__in": party_ids}
    calendar = Calendar(week.tso_id)
    vat = VatBook(week.tso, calendar)
    inclusions = list(week.inclusions.select_related("run"))
    earlier = Inclusion.objects.filter(run__in=week.inclusions.values("earlier_run"))
    settled = _settled([*inclusions, *earlier.select_related("run")], only)
    agreed = Agreement.objects.filter(tso=week.tso_id, role="brp", **only)
    brps = set(agreed.during(week.first_day, week.last_day).values_list("party", flat=True))
    extras = list(week.extras.filter(withdrawn_at=None, **only).order_by("pk"))
    parties = Party.objects.in_bulk({*settled, *brps, *(extra.party_id for extra in extras)})
    weekly_cents = int(calendar.figures(week.first_day)[billing.WEEKLY_FEE] * 100)

    found: dict[Account, list[InvoiceLine]] = defaultdict(list)
    for party in sorted(parties.values(), key=lambda party: party.name):
        own = settled.get(party.pk, {})
        lines = billing.billed_lines(
            BilledDay(
                day=one.day,
                corrects=monday_of(one.day) if one.earlier_run_id else None,
                vat=vat.of(party, one.day),
                run_id=one.run_id,
                settled=own.get(one.run_id),
                earlier_run_id=one.earlier_run_id,
                earlier=own.get(one.earlier_run_id or 0),
            )
            for one in inclusions
        )
        has_position = any(h.role == "brp" and not h.corrects for h, *_rest in lines)
        if weekly_cents and (party.pk in brps or has_position):
            lines.append(billing.weekly_fee_line(weekly_cents, vat.of(party, week.last_day)))
        for line in billing.in_order(lines):
            found[Account(party.pk, line.heading.role, line.heading.currency)].append(_line(line))
    for extra in extras:
        account = Account(extra.party_id, extra.role, extra.currency)
        found[account].append(_extra_line(extra, vat.of(parties[extra.party_id], week.last_day)))
    for rows in found.values():
        rows.sort(key=lambda row: not row.is_sale)
        for position, row in enumerate(rows, 1):
            row.position = position
    return dict(found)


def _line(line: BilledLine) -> InvoiceLine:
    heading, text = line.heading, line.heading.text
    if heading.corrects:
        text = _("%(what)s (correction of %(week)s)") % {
            "what": text,
            "week": week_label(heading.corrects).lower(),
        }
    return InvoiceLine(
        kind=heading.kind,
        corrects=heading.corrects,
        code=heading.code,
        zone=heading.zone,
        product=heading.product,
        text=text,
        is_sale=heading.is_sale,
        quantity=line.quantity if heading.unit else None,
        unit=heading.unit,
        price_cents=heading.price_cents,
        amount_cents=line.amount_cents,
        vat_category=str(heading.vat.category),
        vat_rate_bp=heading.vat.rate_bp,
        parts=[list(part) for part in line.parts],
    )


def _extra_line(extra: Extra, vat: Vat) -> InvoiceLine:
    if extra.kind == Extra.Kind.FINE:
        vat = Vat(VatCategory.EXEMPT)
    return InvoiceLine(
        kind=extra.kind,
        text=extra.text,
        is_sale=extra.amount_cents < 0,
        amount_cents=extra.amount_cents,
        vat_category=str(vat.category),
        vat_rate_bp=vat.rate_bp,
        extra=extra,
    )
