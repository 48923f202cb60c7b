"""What later areas add to runs."""

from collections.abc import Callable, Iterable
from datetime import datetime

from portal.core.access import Actor
from portal.core.commands.declaring import Button
from portal.runs.models import Run, Statement

finished_hooks: list[Callable[[Run, datetime], None]] = []
"""Called for a run of any kind in the transaction that stores it, once its statements are there."""
button_sources: list[Callable[[Actor, Statement, int | None], Iterable[Button]]] = []
"""Buttons for a statement's page, or with a period's start for that period's."""


def buttons_for(actor: Actor, statement: Statement, start: int | None = None) -> list[Button]:
    return [button for source in button_sources for button in source(actor, statement, start)]
