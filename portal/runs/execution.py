"""A worker's part of a run: gather and compute outside any transaction, store in a short one."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from django.db import transaction
from django.utils.translation import gettext as _

from portal.core import audit, clock
from portal.core.access import Actor
from portal.core.jobs import fault_json
from portal.core.notifications import notify
from portal.markets.calendar import Calendar
from portal.markets.days import lock_day, version_of
from portal.runs.coverage import coverage, gaps_in
from portal.runs.extending import finished_hooks
from portal.runs.gather import gather_basis
from portal.runs.models import Run, RunFiles, Statement
from portal.runs.operations import gaps_message
from portal.runs.statements import make_statements, replace_statements
from portal.runs.stored import pack_prices
from settlement.basis.write import basis_files
from settlement.engine import settle
from settlement.faults import BadInput, Fault
from settlement.progress import within
from settlement.writing.result import result_files
from settlement.writing.tables import zip_bytes

_HURRIED_BYTES = 1_000_000
"""Packing larger files tightly would take a good part of the run."""


@dataclass(frozen=True, slots=True, kw_only=True)
class _Outcome:
    fields: dict[str, Any]
    files: RunFiles
    statements: list[Statement]


def execute_run(run_id: int, *, now: datetime | None = None) -> None:
    if run := Run.claim(run_id):
        with run.ending_on_error():
            while not _attempt(run, now):
                run.report(_("The inputs changed; starting again"), 0)
    # Claiming can end a run too, if too many workers have stopped on it.
    run = run or Run.objects.filter(pk=run_id).first()
    if run and run.gave_no_result:
        text = _("%(run)s gave no result: %(why)s") % {"run": run, "why": run.faults[0]["message"]}
        url, at = run.get_absolute_url(), now or clock.now()
        notify(f"run.refused:{run.pk}", text, tso_id=run.tso_id, party_id=None, url=url, at=at)


def _attempt(run: Run, now: datetime | None) -> bool:
    """Return False if the inputs changed meanwhile, which voids a refusal as it does a result."""
    run.report(_("Gathering the day's inputs"), 0.05)
    # Read first, so that a change during the gathering shows afterwards.
    version = version_of(run.tso_id, run.day)
    if version != run.inputs_version:
        run.inputs_version = version
        Run.objects.filter(pk=run.pk, state=Run.State.RUNNING).update(inputs_version=version)
    try:
        outcome = _compute(run)
    except BadInput:
        if version_of(run.tso_id, run.day) == version:
            raise
        return False
    return _store(run, outcome, version, now or clock.now())


def _compute(run: Run) -> _Outcome:
    calendar = Calendar(run.tso_id)
    rulebook = calendar.require_rulebook(run.day)
    basis = gather_basis(calendar, run.day)
    result = settle(basis, rulebook, progress=within(run.report, 0.25, 0.6))

    run.report(_("Writing the statements"), 0.6)
    written = {name: b"".join(chunks) for name, chunks in result_files(result).items()}
    zones = coverage(calendar, [run.day])[run.day]
    estimates = [one.stored() for zone in zones for one in zone.estimated]
    return _Outcome(
        fields={
            "rulebook": rulebook.key,
            "warnings": [fault_json(warning) for warning in result.warnings],
            "gaps": [gap.stored() for gap in gaps_in(zones)],
            "estimates": estimates,
            "assumed_parameters": [
                p.parameter.name
                for p in calendar.parameters(run.day)
                if p.is_assumed and p.parameter in rulebook.parameters
            ],
        },
        files=RunFiles(
            run=run,
            basis_zip=_zipped(basis_files(basis)),
            result_zip=_zipped(written),
            prices=pack_prices(result.prices),
        ),
        statements=make_statements(run, basis, result, estimates),
    )


def _zipped(contents: dict[str, bytes]) -> bytes:
    return zip_bytes(contents, is_hurried=sum(map(len, contents.values())) > _HURRIED_BYTES)


@transaction.atomic
def _store(run: Run, outcome: _Outcome, inputs_version: int, now: datetime) -> bool:
    market_day = lock_day(run.tso_id, run.day, seen_version=None)
    if market_day.version != inputs_version:
        return False
    # What is expected of a day also follows from other days, which its version does not count.
    if run.is_binding and (gaps := gaps_in(coverage(Calendar(run.tso_id), [run.day])[run.day])):
        raise BadInput([Fault(gaps_message(gaps), rule="RUN-1")])
    if not Run.objects.select_for_update().filter(pk=run.pk, state=run.state).exists():
        return True  # Another worker took the run over, and finished first.
    run.rulebook = outcome.fields["rulebook"]
    market_day.settled_version, market_day.settled_as = market_day.version, run.kind
    market_day.save(update_fields=["settled_version", "settled_as"])
    outcome.files.save(force_insert=True)
    replace_statements(run, outcome.statements, now)
    # Last, since the database takes no further statement once a binding run is done.
    run.finish(Run.State.DONE, finished_at=now, **outcome.fields)
    summary = _("Finished: %(run)s, under %(key)s") % {"run": run, "key": run.rulebook}
    audit.record("run.finished", summary, actor=Actor.system(run.tso_id), subject=run, at=now)
    for hook in finished_hooks:
        hook(run, now)
    return True
