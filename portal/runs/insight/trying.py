"""Settled days under another rulebook or other parameter values. Nothing is stored."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from django.core.cache import cache
from django.db.models.functions import Length
from django.utils.translation import gettext as _

from portal.core.access import STAFF, Actor
from portal.core.formatting import date_label
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.runs.insight.reading import check_period, latest_runs, unzip_basis
from portal.runs.models import Run, RunFiles, Statement
from settlement.billing.lines import IMBALANCE_FEE, charged_wh
from settlement.billing.sums import LineSum
from settlement.insight.trial import FEES, Outcome, fees_cents, try_day
from settlement.parameters import Parameter
from settlement.periods import days_between
from settlement.rulebook import Rulebook

MOST_DAYS = 31
MOST_MEGABYTES = 20
"""Of zipped bases, which is what the time goes with."""
_KEPT_S = 600
"""Sorting, paging and downloading a trial need not compute it again."""


class Difference(NamedTuple):
    """`charge` and `day` are None in a sum over them."""

    party: str
    charge: str | None
    day: date | None
    currency: str
    settled_cents: int
    tried_cents: int

    @property
    def difference_cents(self) -> int:
        return self.tried_cents - self.settled_cents


class TriedDay(NamedTuple):
    day: date
    run: Run | None
    refusals: list[str]
    warnings: list[str]


@dataclass(slots=True)
class Trial:
    days: list[TriedDay] = field(default_factory=list)
    differences: list[Difference] = field(default_factory=list)

    def summed(self, by: str) -> list[Difference]:
        """By `party`, or by party and `charge` or `day`. The largest difference first."""
        sums: dict[tuple[Any, ...], list[int]] = defaultdict(lambda: [0, 0])
        for one in self.differences:
            charge, day = one.charge if by == "charge" else None, one.day if by == "day" else None
            total = sums[one.party, charge, day, one.currency]
            total[0] += one.settled_cents
            total[1] += one.tried_cents
        rows = [Difference._make((*key, *cents)) for key, cents in sums.items()]
        return sorted(rows, key=lambda row: (-abs(row.difference_cents), row.party))


def triable(rulebook: Rulebook) -> list[Parameter]:
    return [*rulebook.parameters, *(p for p in rulebook.billing.parameters if p.name in FEES)]


def try_terms(
    *,
    actor: Actor,
    first_day: date,
    last_day: date,
    rulebook: Rulebook | None,
    values: Mapping[str, Decimal],
) -> Trial:
    """Settle each day's last stored basis again. What is not given stays as it was."""
    actor.require(STAFF)
    check_period(first_day, last_day, MOST_DAYS)
    found = latest_runs(actor.tso_id).filter(day__range=(first_day, last_day)).order_by("day")
    runs = {run.pk: run for run in found.annotate(size_bytes=Length("files__basis_zip"))}
    _check_size(list(runs.values()))
    _check_values(values, {rulebook} if rulebook else {run.book for run in runs.values()})

    statements: dict[int, dict[str, Statement]] = defaultdict(dict)
    for statement in (
        Statement.objects.filter(run__in=runs).select_related("party").defer("details")
    ):
        statements[statement.run_id][statement.party.name] = statement
    calendar, trial, days = Calendar(actor.tso_id), Trial(), {}
    for pk, content in RunFiles.objects.filter(run__in=runs).values_list("run", "basis_zip"):
        run = runs[pk]
        book = rulebook or run.book
        in_force = _values_in_force(calendar, book, run.day)
        outcome = _outcome(bytes(content), run, book, in_force, values)
        days[run.day] = TriedDay(run.day, run, outcome.refusals, [*outcome.warnings])
        if any(map(_lacks_sums, statements[pk].values())):
            days[run.day].warnings.append(_("The run kept no volumes, so fees are left out."))
        if not outcome.refusals:
            rates = (_values_in_force(calendar, run.book, run.day), {**in_force, **values})
            trial.differences += _differences(run, statements[pk], outcome, *rates)
    unsettled = [_("The day has not been settled.")]
    trial.days = [
        days.get(day) or TriedDay(day, None, unsettled, [])
        for day in days_between(first_day, last_day)
    ]
    trial.differences.sort(key=lambda one: (one.day, one.party))
    return trial


def _check_size(runs: list[Any]) -> None:
    total_bytes = 0
    for number, run in enumerate(runs):
        total_bytes += run.size_bytes or 0
        if number and total_bytes > MOST_MEGABYTES * 10**6:
            message = _("A trial takes at most %(limit)d MB of stored bases. End it on %(day)s.")
            words = {"limit": MOST_MEGABYTES, "day": date_label(runs[number - 1].day)}
            raise Refused("", message % words, field="last_day")


def _check_values(values: Mapping[str, Decimal], rulebooks: set[Rulebook]) -> None:
    known = {p.name: p for rulebook in rulebooks for p in triable(rulebook)}
    for name, value in values.items() if rulebooks else ():
        if name not in known:
            keys = ", ".join(sorted(rulebook.key for rulebook in rulebooks))
            message = _("This is no parameter of %(keys)s. Leave it empty.") % {"keys": keys}
            raise Refused("", message, field=name)
        if problem := known[name].unusable(value):
            raise Refused(known[name].rule, problem, field=name)


def _values_in_force(calendar: Calendar, rulebook: Rulebook, day: date) -> dict[str, Decimal]:
    """Those that the day would have had, had the rulebook been in force."""
    chosen = {value.name: value.value for value in calendar.values if value.since <= day}
    return {p.name: chosen.get(p.name, p.default) for p in triable(rulebook)}


def _outcome(
    content: bytes,
    run: Run,
    rulebook: Rulebook,
    in_force: dict[str, Decimal],
    values: Mapping[str, Decimal],
) -> Outcome:
    terms = repr((run.rulebook, rulebook.key, sorted(in_force.items()), sorted(values.items())))
    key = "trial:" + hashlib.sha256(terms.encode() + content).hexdigest()
    outcome: Outcome | None = cache.get(key)
    if outcome is None:
        basis = unzip_basis(content, run.book.currency)
        # A value that staff have set since the run is no part of what was settled.
        as_settled = basis.parameters if rulebook is run.book else _shared(basis.parameters, run)
        merged = {**in_force, **as_settled, **values}
        parameters = {p.name: merged[p.name] for p in rulebook.parameters}
        outcome = try_day(basis, run.book, rulebook, parameters)
        cache.set(key, outcome, _KEPT_S)
    return outcome


def _shared(parameters: Mapping[str, Decimal], run: Run) -> dict[str, Decimal]:
    """Leave out the old rulebook's defaults, since the other rulebook has its own."""
    defaults = {p.name: p.default for p in run.book.parameters}
    return {name: value for name, value in parameters.items() if value != defaults.get(name)}


def _differences(
    run: Run,
    statements: dict[str, Statement],
    outcome: Outcome,
    settled_rates: Mapping[str, Decimal],
    tried_rates: Mapping[str, Decimal],
) -> Iterator[Difference]:
    for party in statements.keys() | outcome.charges_cents.keys():
        statement = statements.get(party) or Statement(charges_cents={})
        energy_wh = charged_wh(statement.volumes_wh, map(LineSum._make, statement.sums))
        settled = statement.charges_cents | fees_cents(energy_wh, settled_rates)
        if not _lacks_sums(statement):
            energy_wh[IMBALANCE_FEE] = outcome.imbalance_wh.get(party, 0)
        tried = outcome.charges_cents.get(party, {}) | fees_cents(energy_wh, tried_rates)
        for charge in settled | tried:
            cents = (settled.get(charge, 0), tried.get(charge, 0))
            yield Difference(party, charge, run.day, run.book.currency, *cents)


def _lacks_sums(statement: Statement) -> bool:
    """One from before statements had them gives no fees, on either side."""
    return not statement.sums and any(statement.charges_cents.values())
