"""A worker's part of a run: gather and compute outside any transaction, store in a short one."""

import hashlib
from collections import defaultdict
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from portal.core import audit, clock
from portal.core.access import Actor
from portal.core.formatting import day_label, money
from portal.core.jobs import fault_json
from portal.core.notifications import notify
from portal.markets.calendar import Calendar
from portal.markets.days import lock_day, version_of
from portal.parties.models import Party
from portal.runs.coverage import coverage
from portal.runs.gather import gather_basis
from portal.runs.models import Run, RunFiles, Statement
from portal.runs.stored import AdjustmentPart, pack_details, pack_prices
from settlement.basis.rows import Basis
from settlement.basis.write import basis_files
from settlement.codes import ENERGY_KINDS, ZONES, EnergyKind
from settlement.engine import Result, settle
from settlement.lines import Line
from settlement.periods import period_start
from settlement.progress import within
from settlement.writing.result import result_files
from settlement.writing.tables import zip_bytes


@dataclass(frozen=True, slots=True, kw_only=True)
class _Outcome:
    inputs_version: int
    fields: dict[str, Any]
    files: RunFiles
    statements: list[Statement]


def execute_run(run_id: int, *, now: datetime | None = None) -> None:
    if (run := Run.claim(run_id)) is None:
        return
    with run.ending_on_error():
        while not _store(run, _compute(run), now or clock.now()):
            run.report(_("The inputs changed; starting again"), 0)
    if run.state in (Run.State.REFUSED, Run.State.FAILED):
        text = _("%(run)s gave no result: %(why)s") % {"run": run, "why": run.faults[0]["message"]}
        url, at = run.get_absolute_url(), now or clock.now()
        notify(f"run.refused:{run.pk}", text, tso_id=run.tso_id, party_id=None, url=url, at=at)


def _compute(run: Run) -> _Outcome:
    run.report(_("Gathering the day's inputs"), 0.05)
    # Read first, so that a change during the gathering shows when the result is stored.
    version = version_of(run.tso_id, run.day)
    calendar = Calendar(run.tso_id)
    rulebook = calendar.require_rulebook(run.day)
    basis = gather_basis(calendar, run.day)
    result = settle(basis, rulebook, progress=within(run.report, 0.25, 0.6))

    run.report(_("Writing the statements"), 0.6)
    written = {name: b"".join(chunks) for name, chunks in result_files(result).items()}
    zones = coverage(calendar, [run.day])[run.day]
    return _Outcome(
        inputs_version=version,
        fields={
            "rulebook": rulebook.key,
            "warnings": [fault_json(warning) for warning in result.warnings],
            "gaps": [asdict(gap) for zone in zones for gap in zone.gaps],
            "assumed_parameters": [
                p.parameter.name for p in calendar.parameters(run.day) if p.is_assumed
            ],
        },
        files=RunFiles(
            run=run,
            basis_zip=zip_bytes(basis_files(basis)),
            result_zip=zip_bytes(written),
            prices=pack_prices(result.prices),
        ),
        statements=_statements(run, basis, result),
    )


def _statements(run: Run, basis: Basis, result: Result) -> list[Statement]:
    lines: dict[str, list[Line]] = defaultdict(list)
    for line in result.lines():
        lines[line.party].append(line)
    adjustments = _adjustment_parts(basis, result)
    parties = {party.name: party for party in Party.objects.filter(tso=run.tso_id)}
    statements = []
    for name, charges_cents in result.totals_cents().items():
        details = pack_details(lines[name], adjustments[name])
        statements.append(
            Statement(
                run=run,
                party=parties[name],
                total_cents=sum(charges_cents.values()),
                charges_cents=charges_cents,
                details=details,
                digest=hashlib.sha256(details).hexdigest(),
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


@transaction.atomic
def _store(run: Run, outcome: _Outcome, now: datetime) -> bool:
    """Return False if the inputs are no longer those that the outcome was computed from."""
    market_day = lock_day(run.tso_id, run.day, seen_version=None)
    if market_day.version != outcome.inputs_version:
        return False
    if not run.finish(Run.State.DONE, finished_at=now, **outcome.fields):
        return True  # Another worker took the run over, and finished first.
    market_day.settled_version = market_day.version
    market_day.save(update_fields=["settled_version"])
    outcome.files.save(force_insert=True)

    replaced = Statement.objects.filter(run__tso=run.tso_id, run__day=run.day, is_current=True)
    earlier = {statement.party_id: statement for statement in replaced.listed()}
    replaced.update(is_current=False)
    news = []
    for statement in outcome.statements:
        before = earlier.pop(statement.party_id, None)
        if before and before.digest == statement.digest:
            statement.checked_at, statement.checked_by = before.checked_at, before.checked_by
        else:
            news.append((statement, _news(run, statement, before)))
    Statement.objects.bulk_create(outcome.statements, batch_size=100)
    gone = _("%(day)s was settled again, and now has no amount for you.") % {
        "day": day_label(run.day)
    }
    for statement, text in (*news, *((statement, gone) for statement in earlier.values())):
        key, url = f"statement:{run.pk}:{statement.party_id}", statement.get_absolute_url()
        notify(key, text, tso_id=run.tso_id, party_id=statement.party_id, url=url, at=now)

    summary = _("Finished: %(run)s, under %(key)s") % {"run": run, "key": run.rulebook}
    audit.record("run.finished", summary, actor=Actor.system(run.tso_id), subject=run, at=now)
    return True


def _news(run: Run, statement: Statement, before: Statement | None) -> str:
    text = _("Your statement for %(day)s is ready: %(outcome)s.")
    if before:
        text = _("Your statement for %(day)s has changed: %(outcome)s; before, %(before)s.")
    return text % {
        "day": day_label(run.day),
        "outcome": _outcome(statement.total_cents, run.book.currency),
        "before": before and _outcome(before.total_cents, before.run.book.currency),
    }


def _outcome(cents: int, currency: str) -> str:
    text = _("you pay %(amount)s") if cents < 0 else _("you receive %(amount)s")
    return text % {"amount": f"{money(abs(cents))} {currency}"}
