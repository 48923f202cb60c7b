"""What would stand in for a published figure: Kvart's proposal, or a figure of staff's own."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from django.utils.translation import gettext as _

from portal.core.formatting import day_label, grouped
from portal.core.refusals import Refused
from portal.core.series import as_optional
from portal.markets.calendar import Calendar
from portal.markets.prices import current_prices
from portal.runs.gaps import PRICE, RESULT, Gap, GapKey
from settlement import estimates
from settlement.basis import files
from settlement.money import MEGA_DECIMALS, format_trimmed
from settlement.reading.columns import NumberColumn


class Proposal(NamedTuple):
    values: list[int]
    method: str


def column_of(key: str) -> NumberColumn:
    spec = GapKey.read(key).price_key.spec
    assert isinstance(spec, NumberColumn)
    return spec


@dataclass(frozen=True)
class Proposer:
    """Reads a day's past week once, and proposes for any number of its gaps."""

    calendar: Calendar
    day: date

    @cached_property
    def _history(self) -> dict[str, dict[date, estimates.Series]]:
        days = [self.day, *estimates.model_days(self.day)]
        currency = self.calendar.require_rulebook(self.day).currency
        found: dict[str, dict[date, estimates.Series]] = defaultdict(dict)
        for (key, day), series in current_prices(self.calendar, days, currency=currency).items():
            found[GapKey.of(PRICE, *key)][day] = as_optional(series.values)
        return found

    def propose(self, gap: Gap) -> Proposal | None:
        if GapKey.read(gap.key).sort == RESULT:
            return Proposal([], gap.effect)
        history = self._history[gap.key]
        if copied := estimates.from_earlier_day(history, self.day, gap.starts):
            source, values = copied
            text = _("As at the same times on %(day)s: %(figures)s.")
            about = {"day": day_label(source), "figures": self.figures(gap.key, values)}
            return Proposal(values, text % about)
        for day in (self.day, *estimates.model_days(self.day)):
            if (mean := estimates.mean(history.get(day, ()))) is not None:
                text = _("The mean of %(day)s: %(figures)s.")
                about = {"day": day_label(day), "figures": self.figures(gap.key, [mean])}
                return Proposal([mean] * len(gap.starts), text % about)
        return None

    def given(self, gap: Gap, millionths: int) -> Proposal:
        if GapKey.read(gap.key).sort != PRICE:
            message = _("Only a price or the frequency takes a figure. Leave it empty.")
            raise Refused("", message, field="figure")
        column = column_of(gap.key)
        value, rest = divmod(millionths, 10 ** (MEGA_DECIMALS - column.decimals))
        if rest or not column.minimum <= value <= column.maximum:
            message = _("Give a figure from %(range)s, with at most %(count)d decimals.")
            limits = self.figures(gap.key, [column.minimum, column.maximum])
            about = {"range": limits, "count": column.decimals}
            raise Refused("MONEY-1", message % about, field="figure")
        text = _("Set by the TSO's staff: %(figures)s.")
        figures = self.figures(gap.key, [value])
        return Proposal([value] * len(gap.starts), text % {"figures": figures})

    def figures(self, key: str, values: Iterable[int]) -> str:
        column, ordered = column_of(key), sorted(values)
        least, most = (grouped(format_trimmed(ordered[n], column.decimals)) for n in (0, -1))
        span = (
            least if least == most else _("%(least)s to %(most)s") % {"least": least, "most": most}
        )
        unit = self.calendar.require_rulebook(self.day).unit(column.unit)
        return f"{span} {unit}"


def is_money(key: str) -> bool:
    read = GapKey.read(key)
    return read.sort == PRICE and read.price_key.file != files.FREQUENCY.name
