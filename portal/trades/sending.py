"""What the operations on trades and on plans share."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from datetime import date, datetime, timedelta
from functools import wraps
from itertools import islice
from typing import ParamSpec, TypeVar

import numpy as np
from django.db import transaction
from django.utils.translation import gettext as _

from portal.core.access import STAFF_AND_BRPS, Access, Actor, Right
from portal.core.attachments import Document
from portal.core.clock import day_of
from portal.core.formatting import date_label, megawatts, moment_label
from portal.core.refusals import Conflict, Refused, refusing_bad_input
from portal.core.series import MISSING, DaySeries, Stamp
from portal.core.uploads import reading_limits
from portal.markets.calendar import Calendar
from portal.obligations.files import refusing_at
from portal.parties.models import Party
from settlement.periods import clock_label, delivery_day, to_utc
from settlement.reading.sources import Source
from settlement.rulebook import Rulebook
from settlement.trading.sheets import Entry

P = ParamSpec("P")
T = TypeVar("T")
K = TypeVar("K")
Figures = Mapping[int, int | None]
"""By the start of each step. None takes a figure away."""

SENDERS = Access(STAFF_AND_BRPS, Right.TRADE, staff_right=Right.FINANCE)
_AHEAD = timedelta(days=400)
_MOST_SERIES = 400
_CHANGES_IN_HISTORY = 50


def sending(function: Callable[P, T]) -> Callable[P, T]:
    """Run in one transaction. The operation locks its parties, so that others need not wait."""

    @wraps(function)
    def guarded(*arguments: P.args, **named: P.kwargs) -> T:
        actor = named["actor"]
        assert isinstance(actor, Actor)
        SENDERS.require(actor)
        with transaction.atomic():
            return function(*arguments, **named)

    vars(guarded)["access"] = SENDERS
    return guarded


class Sender:
    """A BRP, or staff in its place. Staff pass every gate, and say why."""

    def __init__(self, actor: Actor, party_id: int | None, reason: str, now: datetime) -> None:
        if actor.is_staff and party_id is None:
            raise Refused("", _("Choose the BRP."), field="party_id")
        own = Party.objects.visible_to(actor)
        self.party = own.get(pk=party_id or actor.party_id or 0, is_brp=True)
        if actor.is_staff and not reason.strip():
            raise Refused("", _("Say why you act for the company."), field="reason")
        self.actor, self.now, self.reason = actor, now, reason if actor.is_staff else ""
        self.calendar = Calendar(actor.tso_id)

    def rulebook(self, day: date, zone: str) -> Rulebook:
        if day > (last_day := day_of(self.now) + _AHEAD):
            text = _("That lies too far ahead. Give days up to %(day)s.")
            raise Refused("", text % {"day": date_label(last_day)}, field="end")
        rulebook = self.calendar.require_rulebook(day, field="start")
        if zone not in rulebook.zones:
            text = _("Choose one of %(choices)s.") % {"choices": ", ".join(rulebook.zones)}
            raise Refused("", text, field="zone")
        return rulebook

    def store(self, new: DaySeries, current: DaySeries | None, figures: Figures) -> None:
        """Save a whole day's figures as the version after `current`."""
        if current:
            current.is_current = False
            current.save(update_fields=["is_current"])
        values = np.array([MISSING if v is None else v for v in figures.values()], dtype=np.int64)
        source = f"{self.actor.signature}, {self.actor.via}"[:300]
        new.follow(current, values, Stamp(source, self.now))
        new.save()


def require_version(version: int, seen_version: int | None) -> None:
    if seen_version not in (None, version):
        raise Conflict(
            _("The figures were changed after you looked at them. Check them, and try again.")
        )


def _require_few(count: int) -> None:
    if count > _MOST_SERIES:
        text = _("That fills more than %(limit)d series of a day. Send them in parts.")
        raise Refused("", text % {"limit": _MOST_SERIES}, field="end")


def by_day(series: Mapping[K, Figures]) -> dict[tuple[K, date], dict[int, int | None]]:
    found: dict[tuple[K, date], dict[int, int | None]] = defaultdict(dict)
    for key, figures in series.items():
        for start in sorted(figures):
            found[key, delivery_day(start)][start] = figures[start]
    _require_few(len(found))
    return dict(found)


def altered(before: Figures, figures: Figures) -> dict[int, int | None]:
    """A figure that is sent again as it stands is no change, and so passes any gate."""
    if strays := figures.keys() - before.keys():
        text = _("No period begins at %(time)s.") % {"time": instant_label(min(strays))}
        raise Refused("", text, field="start")
    return {start: figure for start, figure in figures.items() if figure != before[start]}


def described(before: Figures, changed: Figures) -> dict[str, tuple[object, object]]:
    """Return the first changes as the history lists them."""
    return {
        clock_label(start): (figure_label(before[start]), figure_label(figure))
        for start, figure in islice(changed.items(), _CHANGES_IN_HISTORY)
    }


def figure_label(figure: int | None) -> str:
    return "" if figure is None else megawatts(figure)


def instant_label(instant: int) -> str:
    return moment_label(to_utc(instant))


def file_series(
    file: Document,
    read: Callable[..., Iterable[Entry]],
    key_of: Callable[[tuple[str, ...], date], K],
) -> dict[K, dict[int, int]]:
    """Return a file's figures by their series. A refusal names its row."""
    with refusing_bad_input("file"):
        entries = read(Source.of_bytes(file.name, file.content), limits=reading_limits())
    keys: dict[tuple[tuple[str, ...], date], K] = {}
    found: dict[K, dict[int, int]] = defaultdict(dict)
    for entry in entries:
        with refusing_at(entry.origin):
            for start, figure in entry.figures.items():
                if (named := (entry.names, delivery_day(start))) not in keys:
                    _require_few(len(keys) + 1)
                    keys[named] = key_of(*named)
                if start in (own := found[keys[named]]):
                    text = _("%(time)s is in an earlier row too. Give each period once.")
                    raise Refused("", text % {"time": instant_label(start)})
                own[start] = figure
    return dict(found)
