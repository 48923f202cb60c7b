"""How the page and the API say what cannot be delivered, and which way is taken."""

from functools import cached_property
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.core import clock
from portal.core.access import Actor
from portal.core.commands.declaring import Command
from portal.core.refusals import Refused
from portal.obligations.acting import Acting, Call, bsp_of
from portal.obligations.cover import Cover
from portal.obligations.forms import PortionForm, cause_field
from portal.obligations.position import Position
from portal.obligations.terms import require_span
from portal.obligations.ways.finding import Kind, Ways
from portal.obligations.ways.taking import take_way
from settlement.codes import Cause, Product
from settlement.obligations.portions import Portion
from settlement.periods import DAY_S, HOUR_S, QUARTER_S, format_utc, period_start, to_instant

LOOKED_AHEAD_S = 2 * DAY_S


def ways_url(
    actor: Actor, party_id: int, portion: Portion, *, open_ended: bool = False, **more: str
) -> str:
    query = {
        "product": portion.product.value,
        "zone": portion.zone,
        "start": format_utc(portion.start),
    }
    query |= {} if open_ended else {"end": format_utc(portion.end)}
    query |= {"party_id": str(party_id)} if actor.is_staff else {}
    return f"{reverse('obligations:ways')}?{urlencode(query | more)}"


def next_stretch(position: Position, market: tuple[Product, str], start: int) -> Portion | None:
    """Return what is owed without a break from `start` or the next hour that has any, for a day."""
    if (found := position.stretch(market, start)) is None:
        return None
    end = min(found.end, found.start + DAY_S)
    hourly_w = {hour: watts for hour, watts in found.hourly_w.items() if hour < end}
    return Portion(*market, max(start, found.start), end, hourly_w)


class NeedForm(PortionForm):
    """Left out, the time is the next unbroken run of hours that are owed, and the MW all of it."""

    cause = cause_field()
    only_lacking = forms.BooleanField(
        label=_("Only what outages take"), required=False, widget=forms.HiddenInput
    )

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        for name in self.fields.keys() & {"start", "end", "mw", "cause", "called_at", "reason"}:
            self.fields[name].required = False

    @property
    def call(self) -> Call | None:
        given = self.cleaned_data
        at = given.get("called_at") or clock.now()
        return Call(given["reason"], at, given["party_id"]) if self.actor.is_staff else None

    @cached_property
    def acting(self) -> Acting:
        return Acting(self.actor, clock.now(), self.call)

    @cached_property
    def need(self) -> Portion:
        given, acting = self.cleaned_data, self.acting
        party, market = (
            bsp_of(self.actor, given.get("party_id")),
            (Product(given["product"]), given["zone"]),
        )
        start = period_start(to_instant(given["start"] or acting.at), QUARTER_S)
        end = to_instant(given["end"]) if given["end"] else start + LOOKED_AHEAD_S
        require_span(start, end, QUARTER_S)
        position = Position(party, start, end)
        if not given["end"] and (stretch := next_stretch(position, market, start)):
            start, end = start if given["start"] else stretch.start, stretch.end
        try:
            asked = Portion.of(*market, start, end, given["mw"] or [0])
        except ValueError as error:
            raise Refused("", str(error), field="mw") from error
        cover = Cover(position, acting.terms)

        def missing_w(hour: int, watts: int) -> int:
            owed_w = position.owed_w[slot := asked.slot(hour)]
            if len(given["mw"]) > 1:
                return watts
            if given["mw"]:
                return min(watts, owed_w)
            return cover.lacking_w(slot) if given["only_lacking"] else owed_w

        if need := asked.changed(missing_w):
            return need
        text = _("No %(product)s is missing in %(zone)s then: nothing is owed, or nothing lacks.")
        raise Refused("OBL-1", text % {"product": market[0].label, "zone": market[1]})

    @property
    def given_cause(self) -> str:
        return str(self.cleaned_data["cause"] or Cause.NOTIFIED)

    def ways(self) -> Ways:
        return Ways(self.acting, self.acting.party, self.need, self.given_cause)


class TakingForm(NeedForm):
    """What cannot be delivered, as it was asked about, and the way out."""

    way = forms.ChoiceField(
        label=_("Way"), choices=[(k.value, k.value) for k in Kind if k is not Kind.SILENCE]
    )
    choice = forms.CharField(
        label=_("Choice"), required=False, max_length=60, help_text=_("The key of a way's choice.")
    )
    seen = forms.CharField(
        label=_("Fingerprint"),
        required=False,
        max_length=64,
        help_text=_("The way's. With it, the request is refused if the hours or the cost differ."),
    )

    def arguments(self) -> dict[str, Any]:
        given = self.cleaned_data
        chosen = {"kind": given["way"], "choice": given["choice"], "seen": given["seen"]}
        return chosen | {"need": self.need, "cause": self.given_cause, "call": self.call}


TAKING = Command("take", _("Take a way out"), take_way, TakingForm, about=None, done="")


def hours_around(start: int, end: int, now: int) -> list[int]:
    """Return the times that the page offers for a start and an end."""
    first = period_start(now if abs(start - now) < DAY_S else start, HOUR_S) - HOUR_S
    hours = range(first, max(first, start) + LOOKED_AHEAD_S, HOUR_S)
    quarters = range(first, first + 2 * HOUR_S, QUARTER_S)
    return sorted({*hours, *quarters, start, end})
