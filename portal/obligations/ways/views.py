from typing import Any, NamedTuple

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext as _

from portal.core import clock
from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.forms import add_refusal
from portal.core.refusals import Refused
from portal.obligations.acting import DEALERS
from portal.obligations.models import Shortfall
from portal.obligations.ways.asking import NeedForm, TakingForm, hours_around
from portal.obligations.ways.coming import coming
from portal.obligations.ways.finding import Kind, Way, Ways
from portal.obligations.ways.taking import Made, take_way
from portal.obligations.words import hour_label, near_label, portion_label, when_label
from portal.parties.models import Party
from settlement.lines import Line
from settlement.obligations.portions import Portion
from settlement.periods import DAY_S, HOUR_S, format_utc, periods_touched, to_instant

_LINES_SHOWN = 30
_NEAR_S = 5 * DAY_S
"""Within it, the weekday alone tells the days apart."""


class Card(NamedTuple):
    way: Way
    button: str
    covered: str
    rest: str
    lines: list[tuple[str, int, Line]]
    """Each line's hour, what it adds to the cost, and itself."""
    more_lines: int


def _card(ways: Ways, kind: Kind) -> Card:
    way = ways.way(kind)
    buttons = {
        Kind.MOVE: _("Move"),
        Kind.TRANSFER: _("Offer the transfer"),
        Kind.BUYBACK: _("Buy back"),
        Kind.SHORTFALL: _("Report"),
    }
    signed = [(-1, line) for line in way.cost.added] if way.cost else []
    signed += [(1, line) for line in way.cost.dropped] if way.cost else []
    signed.sort(key=lambda pair: pair[1].start)
    is_part = way.covered and way.covered.hourly_w != ways.need.hourly_w
    return Card(
        way,
        buttons.get(kind, ""),
        portion_label(way.covered) if way.covered and is_part else "",
        when_label(way.rest.start, way.rest.end) if way.rest else "",
        [
            (hour_label(own.start), sign * own.amount_cents, own)
            for sign, own in signed[:_LINES_SHOWN]
        ],
        max(0, len(signed) - _LINES_SHOWN),
    )


def _spelled_out(form: NeedForm, need: Portion) -> dict[str, Any]:
    """Return the question with nothing left to the clock or to what is owed."""
    each = [need.hourly_w.get(hour, 0) for hour in periods_touched(need.start, need.end, HOUR_S)]
    said = {
        name: form.data.get(name, "") for name in ("party_id", "called_at") if name in form.fields
    }
    return said | {
        "product": need.product.value,
        "zone": need.zone,
        "start": format_utc(need.start),
        "end": format_utc(need.end),
        "mw": form.fields["mw"].prepare_value(each),
        "cause": form.given_cause,
    }


def _asked_span(form: NeedForm) -> list[int]:
    """Read anew, since a refusal takes its field out of the cleaned data."""
    try:
        moments = [form.fields[name].clean(form.data.get(name)) for name in ("start", "end")]
    except forms.ValidationError:
        return []
    return [to_instant(moment) for moment in moments] if all(moments) else []


def _editor(form: NeedForm, actor: Actor, need: Portion | None) -> NeedForm:
    """Return the form that changes the question, with times to pick where they are known."""
    now = to_instant(clock.now())
    if span := [need.start, need.end] if need else _asked_span(form):
        shown = {"start": format_utc(span[0]), "end": format_utc(span[-1])}
        if need:
            kept = {name: form.data.get(name, "") for name in form.fields}
            form = NeedForm(kept | shown | {"cause": form.given_cause}, None, actor=actor)
        else:
            form.data = {name: form.data.get(name, "") for name in form.fields} | shown
        around = hours_around(span[0], span[-1], now)
        label = near_label if max(abs(t - now) for t in around) < _NEAR_S else hour_label
        for name in shown:
            form.fields[name].widget = forms.Select(
                choices=[(format_utc(t), label(t)) for t in around]
            )
    if need:
        for name in form.fields.keys() & {"product", "zone", "party_id"}:
            form.fields[name].widget = forms.HiddenInput()
    form.fields.pop("reason", None)
    form.fields["mw"].label = _("Missing MW")
    form.fields["mw"].help_text = _("One figure, or one for each hour.")
    form.fields["mw"].widget.attrs["placeholder"] = _("All of it")
    return form


def _receipt(request: HttpRequest, kind: str, made: list[Made]) -> None:
    text = {
        Kind.MOVE: _("The delivery is moved."),
        Kind.TRANSFER: _("The transfer is registered. It counts once the receiver confirms."),
        Kind.BUYBACK: _("The buyback is registered."),
        Kind.SHORTFALL: _("The shortfall is reported, and the TSO is told."),
    }[Kind(kind)]
    messages.success(request, text)
    for record in made[1:]:
        if isinstance(record, Shortfall):
            more = _("%(record)s reports the hours that it came too late for: %(when)s.")
        else:
            more = _("%(record)s holds the next day's hours: %(when)s.")
        messages.info(
            request, more % {"record": record, "when": when_label(record.start, record.end)}
        )


def _take(request: HttpRequest, actor: Actor) -> HttpResponse | str:
    """Return the way on, or else why not."""
    DEALERS.require(actor)
    form = TakingForm(request.POST, None, actor=actor)
    if not form.is_valid():
        return " ".join(f"{form[name].label}: {errors[0]}" for name, errors in form.errors.items())
    try:
        made = take_way(actor=actor, now=clock.now(), **form.arguments())
    except Refused as refusal:
        return str(refusal)
    _receipt(request, form.cleaned_data["way"], made)
    return redirect(made[0].get_absolute_url())


@page_for(STAFF_AND_BSPS)
def ways_out(request: HttpRequest, actor: Actor) -> HttpResponse:
    context: dict[str, Any] = {"may_deal": DEALERS.allows(actor)}
    if request.method == "POST":
        if isinstance(outcome := _take(request, actor), HttpResponse):
            return outcome
        context["refusal"] = outcome
    asked = request.POST if request.method == "POST" else request.GET
    if not asked and not actor.is_staff:
        context["coming"] = coming(actor, Party.objects.visible_to(actor).get(), clock.now())
    form, need = NeedForm(asked or None, None, actor=actor), None
    if form.is_valid():
        try:
            ways = form.ways()
            need = ways.need
        except Refused as refusal:
            add_refusal(form, refusal)
        else:
            cards = [_card(ways, kind) for kind in ways.kinds]
            context |= {
                "what": portion_label(need),
                "party": ways.party,
                "held": ways.held and portion_label(ways.held),
                "reported": ways.reported and portion_label(ways.reported),
                "cards": sorted(cards, key=lambda card: bool(card.way.closed_because)),
                "question": _spelled_out(form, need),
                "chosen": asked.get("choice"),
                "reason": asked.get("reason", ""),
            }
    return render(request, "obligations/ways.html", context | {"form": _editor(form, actor, need)})
