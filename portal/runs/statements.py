"""A run's result as one statement per party, and what each party is told of it."""

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django.utils.translation import gettext as _

from portal.core.formatting import day_label, money
from portal.core.models import Notification
from portal.core.notifications import remind
from portal.parties.models import Party
from portal.runs.gaps import touching
from portal.runs.models import Run, Statement
from portal.runs.stored import AdjustmentPart, pack_details, write_block
from settlement.basis.rows import Basis
from settlement.billing.sums import sum_block, sum_lines, sum_volumes
from settlement.codes import ENERGY_KINDS, ZONES, EnergyKind
from settlement.engine import Result
from settlement.faults import BadInput, Fault
from settlement.lines import Line
from settlement.periods import period_start

_MAX_TOTAL_CENTS = 10**18
"""Fits the database's integers."""


def make_statements(
    run: Run, basis: Basis, result: Result, estimates: Sequence[dict[str, Any]] = ()
) -> list[Statement]:
    lines: dict[str, list[Line]] = defaultdict(list)
    for line in result.single_lines:
        lines[line.party].append(line)
    block_texts, block_sums = defaultdict(list), defaultdict(list)
    for block in result.blocks:
        for name, text in write_block(block):
            block_texts[name].append(text)
        for name, line_sum in sum_block(block):
            block_sums[name].append(line_sum)
    adjustments = _adjustment_parts(basis, result)
    volumes_wh = sum_volumes(basis.energy)
    parties = {party.name: party for party in Party.objects.filter(tso=run.tso_id)}
    currency, statements = result.rulebook.currency, []
    for name, charges_cents in result.totals_cents().items():
        if sum(map(abs, charges_cents.values())) > _MAX_TOTAL_CENTS:
            message = _("The charges of %(name)s exceed %(limit)s. Check the units of its figures.")
            limit = f"{money(_MAX_TOTAL_CENTS)} {currency}"
            raise BadInput([Fault(message % {"name": name, "limit": limit}, rule="MONEY-1")])
        details = pack_details(lines[name], adjustments[name], block_texts[name])
        statements.append(
            Statement(
                run=run,
                party=parties[name],
                total_cents=sum(charges_cents.values()),
                charges_cents=charges_cents,
                sums=sum_lines(lines[name], block_sums[name]),
                volumes_wh=volumes_wh.get(name, {}),
                estimates=touching(estimates, parties[name].pk, [*lines[name], *block_sums[name]]),
                details=details,
                digest=hashlib.sha256(currency.encode() + details).hexdigest(),
            )
        )
    return statements


def _adjustment_parts(basis: Basis, result: Result) -> dict[str, list[AdjustmentPart]]:
    """A BRP sees its own activations by name, and other providers' only as a sum (PUB-2)."""
    sums: dict[tuple[str, str, int, str], int] = defaultdict(int)
    others, reported = _("Other providers' activations and FCR"), _("Reported adjustment")
    for moved in result.adjustments:
        label = moved.subject if moved.bsp == moved.brp else others
        sums[moved.brp, moved.zone, moved.start, label] += moved.wh
    energy = basis.energy
    for row in (energy.kind == ENERGY_KINDS.index(EnergyKind.ADJUSTMENT)).nonzero()[0]:
        start = period_start(int(energy.start[row]), result.rulebook.period_s)
        sums[energy.brps[energy.brp[row]], ZONES[energy.zone[row]], start, reported] += int(
            energy.wh[row]
        )
    parts = defaultdict(list)
    for (brp, zone, start, label), wh in sums.items():
        if wh:
            parts[brp].append(AdjustmentPart(zone, start, label, wh))
    return parts


def replace_statements(run: Run, statements: list[Statement], now: datetime) -> None:
    """Store the day's new statements, and tell those parties for whom something changed."""
    replaced = Statement.objects.filter(run__tso=run.tso_id, run__day=run.day, is_current=True)
    earlier = {statement.party_id: statement for statement in replaced.listed()}
    replaced.update(is_current=False)
    news = []
    for statement in statements:
        before = earlier.pop(statement.party_id, None)
        if before and before.run.book.currency == run.book.currency:
            statement.earlier_charges_cents = before.charges_cents
        is_same = before is not None and before.digest == statement.digest
        if before and is_same:
            statement.checked_at, statement.checked_by = before.checked_at, before.checked_by
        if not is_same or run.kind == Run.Kind.FINAL:
            news.append((statement, _news(run, statement, before)))
    Statement.objects.bulk_create(statements, batch_size=100)
    gone = _("%(day)s was settled again in a %(kind)s run, and now has no amount for you.") % {
        "day": day_label(run.day),
        "kind": run.get_kind_display().lower(),
    }
    remind(
        [
            Notification(
                key=f"statement:{run.pk}:{statement.party_id}",
                text=text,
                tso_id=run.tso_id,
                party_id=statement.party_id,
                url=statement.get_absolute_url(),
                at=now,
            )
            for statement, text in (*news, *((statement, gone) for statement in earlier.values()))
        ]
    )


def _news(run: Run, statement: Statement, before: Statement | None) -> str:
    if before is None:
        text = _("Your %(kind)s statement for %(day)s is ready: %(outcome)s.")
    elif before.digest == statement.digest:
        text = _("Your statement for %(day)s is now final, and unchanged: %(outcome)s.")
    else:
        text = _(
            "Your statement for %(day)s has changed in a %(kind)s run: %(outcome)s. "
            "The run before said: %(before)s."
        )
    if statement.estimates:
        text += " " + _("It rests in part on an estimate.")
    if run.kind == Run.Kind.CORRECTION:
        text += " " + _("The difference goes on your next invoice.")
    return text % {
        "day": day_label(run.day),
        "kind": run.get_kind_display().lower(),
        "outcome": _outcome(statement.total_cents, run.book.currency),
        "before": before and _outcome(before.total_cents, before.run.book.currency),
    }


def _outcome(cents: int, currency: str) -> str:
    text = _("you pay %(amount)s") if cents < 0 else _("you receive %(amount)s")
    return text % {"amount": f"{money(abs(cents))} {currency}"}
