"""That a week's invoices add up to its runs, and what is left with the TSO."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from portal.invoices.models import InvoiceLine, Week
from portal.runs.models import Statement
from settlement.billing.lines import FEE, SETTLEMENT


@dataclass(slots=True)
class Proof:
    """One currency's sums, as the parties see them.

    The runs' side is read from the statements' totals, which no invoice line is made from.
    """

    currency: str
    runs_cents: int = 0
    corrections_cents: int = 0
    fees_cents: int = 0
    extras_cents: int = 0
    vat_cents: int = 0
    invoices_cents: int = 0
    charges_cents: Counter[str] = field(default_factory=Counter)
    differences_cents: Counter[int] = field(default_factory=Counter)
    """By party: its invoices less what they should come to."""

    @property
    def expected_cents(self) -> int:
        return self.net_cents + self.vat_cents

    @property
    def net_cents(self) -> int:
        return self.runs_cents + self.corrections_cents + self.fees_cents + self.extras_cents

    @property
    def difference_cents(self) -> int:
        return self.invoices_cents - self.expected_cents

    @property
    def tso_net_cents(self) -> int:
        """Without VAT. The TSO receives a positive amount."""
        return -self.net_cents

    @property
    def differing_parties(self) -> set[int]:
        return {party for party, cents in self.differences_cents.items() if cents}


def prove(week: Week) -> list[Proof]:
    proofs: dict[str, Proof] = {}

    def proof_in(currency: str) -> Proof:
        return proofs.setdefault(currency, Proof(currency))

    counted: dict[int, list[tuple[int, str, bool]]] = defaultdict(list)
    for one in week.inclusions.select_related("run", "earlier_run"):
        counted[one.run_id].append((1, one.run.book.currency, bool(one.earlier_run)))
        if one.earlier_run:
            counted[one.earlier_run.pk].append((-1, one.earlier_run.book.currency, True))
    statements = Statement.objects.filter(run__in=counted).order_by()
    for run_id, party, cents in statements.values_list("run", "party", "total_cents"):
        for sign, currency, is_correction in counted[run_id]:
            proof = proof_in(currency)
            if is_correction:
                proof.corrections_cents += sign * cents
            else:
                proof.runs_cents += cents
            proof.differences_cents[party] -= sign * cents

    lines = InvoiceLine.objects.filter(invoice__week=week, kind__in=(SETTLEMENT, FEE)).order_by()
    for currency, party, kind, code, cents in lines.values_list(
        "invoice__currency", "invoice__party", "kind", "code", "amount_cents"
    ):
        proof = proof_in(currency)
        if kind == FEE:
            proof.fees_cents += cents
            proof.differences_cents[party] -= cents
        else:
            proof.charges_cents[code] += cents
    extras = week.extras.filter(withdrawn_at=None)
    for currency, party, cents in extras.values_list("currency", "party", "amount_cents"):
        proof_in(currency).extras_cents += cents
        proofs[currency].differences_cents[party] -= cents
    for currency, party, vat_cents, total_cents in week.invoices.values_list(
        "currency", "party", "vat_cents", "total_cents"
    ):
        proof = proof_in(currency)
        proof.vat_cents += vat_cents
        proof.invoices_cents += total_cents
        proof.differences_cents[party] += total_cents - vat_cents
    return [proofs[currency] for currency in sorted(proofs)]
