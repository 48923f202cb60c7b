"""What later areas add to runs."""

from collections.abc import Callable
from datetime import datetime

from portal.runs.models import Run

finished_hooks: list[Callable[[Run, datetime], None]] = []
"""Called for a run of any kind in the transaction that stores it, once its statements are there."""
