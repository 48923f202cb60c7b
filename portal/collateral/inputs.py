"""What a Monday's requirements are computed from, and the working that each of them keeps."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from django.db.models import Max, Q

from portal.collateral.debts import Item, debts, net_debt_cents
from portal.collateral.models import CURRENCY
from portal.core.access import Actor
from portal.core.queries import batches
from portal.invoices.models import Invoice, InvoiceLine
from portal.markets.calendar import Calendar
from portal.runs.models import Run, RunFiles, RunQuerySet, Statement
from portal.runs.stored import unpack_prices
from settlement.billing.sums import IMBALANCES
from settlement.billing.vat import Vat, vat_sums
from settlement.codes import EnergyKind
from settlement.collateral import formula
from settlement.collateral.terms import Method
from settlement.money import format_exact

Working = dict[str, Any]


class _Invoiced(NamedTuple):
    invoice_id: int
    number: int | None
    week: str


def _paid_with_vat(lines: Sequence[tuple[Vat, int]]) -> int:
    return -sum(part.net_cents + part.vat_cents for part in vat_sums(lines))


class Inputs:
    """Reads each input once, for all of a TSO's parties."""

    def __init__(self, calendar: Calendar, today: date) -> None:
        self.calendar, self.today, self.actor = calendar, today, Actor.system(calendar.tso_id)

    @cached_property
    def invoiced(self) -> dict[tuple[int, str], list[_Invoiced]]:
        """The last three of each party and role, but for credited ones and their reversals."""
        issued = (
            Invoice.objects.visible_to(self.actor).issued().billed_here().filter(currency=CURRENCY)
        )
        valid = issued.filter(credits=None).exclude(reversal__state=Invoice.State.ISSUED)
        fields = ("party_id", "role", "pk", "number", "week__first_day")
        found: dict[tuple[int, str], list[_Invoiced]] = defaultdict(list)
        for party_id, role, pk, number, monday in valid.order_by("-week__first_day").values_list(
            *fields
        ):
            if len(own := found[party_id, role]) < formula.INVOICED_WEEKS:
                own.insert(0, _Invoiced(pk, number, str(monday)))
        return found

    @cached_property
    def _lines(self) -> dict[tuple[int, bool], list[tuple[Vat, int]]]:
        """By invoice, and by whether they are fees or imbalances."""
        ids = [one.invoice_id for own in self.invoiced.values() for one in own]
        kinds = InvoiceLine.Kind
        counted = Q(kind=kinds.FEE) | Q(kind=kinds.SETTLEMENT, code__in=IMBALANCES)
        found = defaultdict(list)
        for some in batches(ids):
            for line in InvoiceLine.objects.filter(counted, invoice__in=some).defer("parts"):
                vat = Vat(line.vat_category, line.vat_rate_bp)
                found[line.invoice_id, line.kind == kinds.FEE].append((vat, line.amount_cents))
        return found

    def _last_runs(self, runs: RunQuerySet) -> dict[date, int]:
        """Return the latest run of each of the last seven days that have one."""
        ended = runs.filter(tso=self.actor.tso_id, day__lt=self.today)
        latest = ended.values_list("day").annotate(Max("pk")).order_by("-day")
        return dict(sorted(latest[: formula.DAYS]))

    @cached_property
    def _final_runs(self) -> dict[date, int]:
        return self._last_runs(Run.objects.binding())

    @cached_property
    def _reported_runs(self) -> dict[date, int]:
        return self._last_runs(Run.objects.filter(state=Run.State.DONE))

    @cached_property
    def _statements(self) -> dict[tuple[int, int], tuple[int, Any]]:
        run_ids = [*self._final_runs.values(), *self._reported_runs.values()]
        found = Statement.objects.filter(run__in=run_ids).order_by()
        rows = found.values_list("run_id", "party_id", "pk", "volumes_wh")
        return {(run_id, party_id): (pk, volumes) for run_id, party_id, pk, volumes in rows}

    @cached_property
    def _prices_cents(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        files = RunFiles.objects.filter(run__in=self._reported_runs.values())
        for packed in files.values_list("prices", flat=True):
            for price in unpack_prices(packed).values():
                found[price.zone].append(price.imbalance_cents)
        return found

    @cached_property
    def _debts(self) -> dict[tuple[int, str], list[Item]]:
        return debts(self.actor)

    def _days(
        self, runs: dict[date, int], party_id: int, kind: EnergyKind
    ) -> tuple[list[Working], dict[str, int]]:
        """Return the party's volume by day, and by zone."""
        days = []
        zones_wh: dict[str, int] = defaultdict(int)
        for day, run_id in runs.items():
            statement_id, volumes = self._statements.get((run_id, party_id), (None, {}))
            own = {zone: kinds[kind] for zone, kinds in volumes.items() if kinds.get(kind)}
            days.append({"day": str(day), "statement_id": statement_id, "wh": sum(own.values())})
            for zone, wh in own.items():
                zones_wh[zone] += wh
        return days, zones_wh

    def _by_formula(self, party_id: int, role: str, floor_cents: int) -> tuple[int, Working]:
        invoiced = self.invoiced[party_id, role]
        weeks = [
            formula.InvoicedWeek(
                *(_paid_with_vat(self._lines[one.invoice_id, is_fee]) for is_fee in (True, False))
            )
            for one in invoiced
        ]
        final_days, consumed = self._days(self._final_runs, party_id, EnergyKind.CONSUMPTION)
        reported_days, sold = self._days(self._reported_runs, party_id, EnergyKind.SALE)
        prices = self._prices_cents
        zones = [
            formula.Zone(
                zone,
                consumed[zone],
                sold[zone],
                formula.mean_cents(prices[zone]) if prices[zone] else None,
            )
            for zone in sorted({*consumed, *sold})
        ]
        worked = formula.work_out(weeks, zones, self.calendar.figures(self.today), floor_cents)
        weights = formula.weights_wh(zones)
        return worked.required_cents, worked._asdict() | {
            "factor": format_exact(worked.factor),
            "steps": [step._asdict() for step in worked.steps],
            "invoices": [a._asdict() | b._asdict() for a, b in zip(invoiced, weeks, strict=True)],
            "consumption_days": final_days,
            "sales_days": reported_days,
            "zones": [
                z._asdict() | {"weight_wh": weights[z.zone], "periods": len(prices[z.zone])}
                for z in zones
            ],
        }

    def compute(
        self, method: Method, party_id: int, role: str, floor_cents: int
    ) -> tuple[int, Working] | None:
        """Return the requirement and its working, or None until three weeks are invoiced."""
        if len(self.invoiced[party_id, role]) < formula.INVOICED_WEEKS:
            return None
        if method is Method.FORMULA:
            cents, working = self._by_formula(party_id, role, floor_cents)
        else:
            items = self._debts[party_id, role]
            cents = max(floor_cents, net_debt_cents(items))
            working = {
                "items": [item._asdict() for item in items],
                "sum_cents": sum(item.amount_cents for item in items),
                "floor_cents": floor_cents,
            }
        return cents, {"method": method.value} | working
