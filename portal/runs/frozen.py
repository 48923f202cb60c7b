"""What the database keeps of a final or correction run (RUN-2)."""

from portal.core.frozen import Frozen
from portal.runs.models import Run, RunFiles, Statement

_WHY = "A final or correction run never changes: settle the day again (RUN-2)."
_RUN = Frozen(
    Run, _WHY, when={"state": [Run.State.DONE], "kind": [Run.Kind.FINAL, Run.Kind.CORRECTION]}
)

FROZEN = [
    _RUN,
    Frozen(RunFiles, _WHY, part_of=("run_id", _RUN)),
    Frozen(
        Statement,
        _WHY,
        part_of=("run_id", _RUN),
        free=("is_current", "checked_at", "checked_by"),
        is_sealed=True,
    ),
]
