"""What earlier activations mean for a bid that is linked to them (ACT-2)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from settlement.activation.offers import Condition, Conditional, Link
from settlement.codes import ActivationKind, Code
from settlement.periods import clock_label, periods_touched
from settlement.reading.words import listed, quoted

_DIRECT = {ActivationKind.DIRECT, ActivationKind.FASTER}
_MET_BY = {
    Condition.ACTIVATED: set(ActivationKind),
    Condition.SCHEDULED: {ActivationKind.SCHEDULED},
    Condition.SCHEDULED_FOR_DIRECT: {ActivationKind.SCHEDULED},
    Condition.DIRECT: _DIRECT,
    Condition.DIRECT_FOR_DIRECT: _DIRECT,
}
_FOR_DIRECT = (Condition.SCHEDULED_FOR_DIRECT, Condition.DIRECT_FOR_DIRECT)


class Use(NamedTuple):
    """An activation of one of a BSP's bids."""

    kind: ActivationKind
    start: int
    end: int
    period: int
    """The start of its bid."""


class Against(Code):
    ALL = "all"
    DIRECT = "direct"
    SCHEDULED = "scheduled"


class Hindrance(NamedTuple):
    against: Against
    why: str


def technical_hindrances(
    period: range, uses: Iterable[Use], *, rest_s: int, duration_s: int | None, settled: int
) -> Iterator[Hindrance]:
    """Judge a bid by the `uses` along its technical link. Limits count whole periods.

    `period` runs from the bid's start to its end. `settled` is the start of the last period whose
    scheduled activations are ordered.
    """
    start, period_s = period.start, len(period)
    others = [use for use in uses if use.period != start]
    active = {p for use in others for p in periods_touched(use.start, use.end, period_s)}
    if start in active:
        yield Hindrance(
            Against.ALL, "An activation along its technical link lasts into its period."
        )
        return
    if period.stop in active:
        why = "The next period's bid along its technical link is already activated."
        yield Hindrance(Against.DIRECT, why)
    first = start
    while first - period_s in active:
        first -= period_s
    last = period.stop
    while last in active:
        last += period_s
    if duration_s and last - first > duration_s:
        why = f"Its technical link would be activated for longer than {duration_s // 60} minutes."
        yield Hindrance(Against.ALL, why)
    elif duration_s and period.stop + period_s - first > duration_s:
        why = f"A direct activation would pass its longest duration, {duration_s // 60} minutes."
        yield Hindrance(Against.DIRECT, why)
    ended = max((p + period_s for p in active if p < start), default=None)
    # Until its next period is settled, an activation may yet go on instead of resting.
    if ended is not None and ended < start < ended + rest_s and ended <= settled:
        why = f"Its technical link rests until {clock_label(ended + rest_s)}, after an activation."
        yield Hindrance(Against.ALL, why)


def conditional_hindrance(
    conditional: Conditional,
    links: Sequence[Link],
    uses: Mapping[str, Sequence[Use]],
    *,
    is_settled: bool,
) -> Hindrance | None:
    """`uses` are by reference. Until `is_settled`, a linked bid may still be activated."""

    def is_met(link: Link) -> bool:
        kinds = {use.kind for use in uses.get(link.reference, ())}
        if link.condition is Condition.NOT_ACTIVATED:
            return is_settled and not kinds
        return bool(kinds & _MET_BY[link.condition])

    met = sorted(filter(is_met, links), key=lambda link: link.condition in _FOR_DIRECT)
    is_for_direct = bool(met) and met[0].condition in _FOR_DIRECT
    if conditional is Conditional.UNAVAILABLE_IF:
        against = Against.DIRECT if is_for_direct else Against.ALL
        return Hindrance(against, f"Its linked bid {_words(met[0], 'was')}.") if met else None
    if is_for_direct:
        return Hindrance(Against.SCHEDULED, "Its links open it to direct activation alone.")
    wanted = listed((_words(link, "is") for link in links), "or") if links else ""
    return None if met else Hindrance(Against.ALL, f"It is available only if {wanted}.")


def _words(link: Link, verb: str) -> str:
    if link.condition is Condition.NOT_ACTIVATED:
        what = "not activated"
    elif link.condition is Condition.ACTIVATED:
        what = "activated"
    else:
        what = "activated directly" if _MET_BY[link.condition] is _DIRECT else "scheduled"
    return f"{quoted(link.reference)} {verb} {what}"
