"""The page on which a trader enters, checks and submits a day's energy bids."""

import secrets
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any
from urllib.parse import urlencode

from django import forms
from django.contrib import messages
from django.core.exceptions import BadRequest
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy, ngettext

from portal.activation.bids import submitting
from portal.activation.cover.filling import Filling
from portal.activation.cover.reading import DayCover
from portal.activation.cover.words import cover_url
from portal.activation.grid.day import BidDay
from portal.activation.grid.drafts import MAX_LINES, Draft, View, market_key
from portal.activation.grid.sections import sections
from portal.activation.grid.sheet import EnergySheet
from portal.activation.models.bids import EnergyBid
from portal.core import clock
from portal.core.access import BSPS, Actor, Right, page_for
from portal.core.dated import ONE_DAY
from portal.core.formatting import day_label, moment_label
from portal.core.forms import DayField
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.parties.models import Party
from settlement.activation.lines import Layout
from settlement.activation.offers import EnergyOffer
from settlement.activation.terms import bids_open, gate
from settlement.periods import clock_label, to_instant, to_utc

_NOT_WHOLE = gettext_lazy("The form is not whole. Load the page again.")


class _Choice(forms.Form):
    day = DayField(label=gettext_lazy("Delivery day"), required=False)
    market = forms.CharField(
        label=gettext_lazy("Product and zone"), required=False, max_length=30, widget=forms.Select
    )
    group = forms.CharField(required=False, strip=False, max_length=200, widget=forms.Select)


class _Copy(forms.Form):
    copy = DayField(label=gettext_lazy("Start from another day"), required=False)


class _Seen(forms.Form):
    version = forms.IntegerField(min_value=0, max_value=10**18)
    """That of the bids which the lines were laid out from."""
    seen_version = forms.IntegerField(min_value=0, max_value=10**18)
    token = forms.SlugField(max_length=40)


@dataclass(slots=True)
class _Page:
    day: BidDay
    view: View
    cover: DayCover
    seen_version: int
    token: str
    draft: Draft = field(init=False)
    sheet: EnergySheet | None = None
    changes: list[EnergyOffer] = field(default_factory=list)
    crossing: list[EnergyBid] = field(default_factory=list)
    notes: list[tuple[str, str]] = field(default_factory=list)
    """Each with its tone."""

    def url(self, day: date | None = None) -> str:
        query = {"day": day or self.day.day} | {k: v for k, v in self.view._asdict().items() if v}
        return f"{reverse('activation:energy_grid')}?{urlencode(query)}"

    def lay_out(self) -> EnergySheet | None:
        if self.draft.room >= 0:
            self.draft.add_blanks()
            self.sheet = EnergySheet(self.day, self.draft.lines, self.draft.data, self.token)
            self.changes = self.day.unsent(self.sheet.changes)
        return self.sheet


@page_for(BSPS, Right.TRADE)
def energy_grid(request: HttpRequest, actor: Actor) -> HttpResponse:
    now, party = clock.now(), Party.objects.visible_to(actor).get()
    choice, latest = _Choice(request.GET), submitting.version_of(party.pk)
    asked = choice.cleaned_data if choice.is_valid() else {}
    token = secrets.token_hex(8)
    seen: dict[str, Any] = {"version": latest, "seen_version": latest, "token": token}
    if request.method == "POST":
        if not (form := _Seen(request.POST)).is_valid() or not asked.get("day"):
            raise BadRequest(_NOT_WHOLE)
        seen = form.cleaned_data
    calendar = Calendar(actor.tso_id)
    day = BidDay(calendar, party, asked.get("day") or clock.day_of(now), seen["version"], now)
    if not asked.get("day") and not day.open_periods:
        day = replace(day, day=day.day + ONE_DAY)
    view = View(asked.get("market", ""), asked.get("group", ""))
    cover = DayCover(calendar, day.day, now, party)
    page = _Page(day, view, cover, seen["seen_version"], seen["token"])
    copy = _Copy({"copy": str(day.day - ONE_DAY)} | request.GET.dict())
    if request.method != "POST":
        _begin(request, actor, page, copy)
    elif done := _edit(request, actor, page, latest):
        return done
    if choice.is_valid():
        choice = _Choice({"day": str(day.day), **page.view._asdict()})
    return render(request, "activation/energy_grid.html", _context(page, choice) | {"copy": copy})


def _begin(request: HttpRequest, actor: Actor, page: _Page, copy: _Copy) -> None:
    day, source, is_copy = page.day, None, "copy" in request.GET
    if is_copy and copy.is_valid() and (other := copy.cleaned_data["copy"]):
        source, origin = replace(day, day=other).layout, _("Copied from %s.") % day_label(other)
        lack = _("You have no bids to copy on %s.") % day_label(other)
    elif request.GET.get("start_from") == "owed":
        source, is_copy = Layout(Filling(page.cover, day.party).offers(), day.periods), False
        origin = _("Filled with what you owe, as far as your resources have room.")
        lack = _("Nothing was filled in: no open period lacks a bid that you have room for.")
    wanted, page.view = (
        page.view,
        page.view.narrowed([*(source.lines if source else ()), *day.layout.lines]),
    )
    if page.view != wanted:
        text = _("The day has more than the grid's %d lines, so it shows a part. The rest stands.")
        page.notes.append(("info", text % MAX_LINES))
    page.draft = Draft(day, page.view)
    if source and not any(page.view.shows(line.traits) for line in source.lines):
        page.notes.append(("warning", lack))
    elif source and page.draft.take(source, replacing=is_copy):
        page.notes.append(("info", origin))
    elif source:
        text = _("Nothing was taken: the grid has room for %d lines. Send these bids as a file.")
        page.notes.append(("warning", text % MAX_LINES))
    if (sheet := page.lay_out()) and (count := sheet.await_prices()):
        text = ngettext(
            "Give %d bid its price, and submit.",
            "Give %d bids their prices, and submit. Ctrl+Enter fills the cells that are selected.",
            count,
        )
        page.notes.append(("info", text % count))
    elif sheet:
        _check(actor, page, sheet)


def _edit(request: HttpRequest, actor: Actor, page: _Page, latest: int) -> HttpResponse | None:
    try:
        page.draft = Draft.posted(page.day, page.view, request.POST)
    except ValueError:
        raise BadRequest(_NOT_WHOLE) from None
    if (sheet := page.lay_out()) is None:
        raise BadRequest(_NOT_WHOLE)
    page.notes += [("warning", warning) for warning in sheet.grid.warnings]
    # Shown once, a colleague's change counts as seen.
    if crossing := page.day.crossing(page.changes, page.seen_version):
        page.crossing, page.seen_version = crossing, latest
    is_sent = request.POST.get("do") == "submit"
    if not is_sent or crossing or sheet.findings:
        _check(actor, page, sheet)
    elif done := _submit(request, actor, page, sheet, latest):
        return done
    if is_sent:
        page.notes.insert(0, ("error", _("Nothing was submitted.")))
    return None


def _check(actor: Actor, page: _Page, sheet: EnergySheet) -> None:
    if page.changes:
        try:
            review = submitting.check_energy_bids(
                actor=actor, offers=page.changes, now=page.day.now
            )
            sheet.show(review.faults)
        except Refused as refusal:
            page.notes.append(("error", str(refusal)))


def _submit(
    request: HttpRequest, actor: Actor, page: _Page, sheet: EnergySheet, latest: int
) -> HttpResponse | None:
    if not page.changes:
        messages.info(request, _("Nothing changed: the grid is the same as the bids that stand."))
        return redirect(page.url())
    try:
        receipt = submitting.submit_energy_bids(
            actor=actor, offers=page.changes, seen_version=latest, now=page.day.now
        )
    except submitting.EnergyBidsRefused as refusal:
        sheet.show(refusal.faults)
        return None
    except Refused as refusal:
        page.notes.append(("error", str(refusal)))
        return None
    text = _("%(receipt)s, %(time)s: %(counts)s. You can change each bid until its gate.")
    about = {"receipt": receipt, "time": moment_label(receipt.arrived_at), "counts": _counts(page)}
    messages.success(request, text % about)
    for warning in sheet.grid.warnings:
        messages.warning(request, warning)
    return redirect(page.url())


def _counts(page: _Page) -> str:
    known = {o.reference for line in page.day.layout.lines for o in filter(None, line.offers)}
    withdrawn = sum(not offer.w for offer in page.changes)
    new = sum(offer.reference not in known for offer in page.changes)
    counts = {"new": new, "changed": len(page.changes) - new - withdrawn, "withdrawn": withdrawn}
    return _("%(new)d new, %(changed)d changed, %(withdrawn)d withdrawn") % counts


def _offer_choices(page: _Page, choice: _Choice) -> None:
    day, structure = page.day, page.day.rulebook.entry.structure
    markets = {market_key(market): f"{market[0].label}, {market[1]}" for market in day.markets}
    groups = {pool.group for market in day.markets for pool in day.pools(market)}
    groups = (groups | {line.traits.group for line in day.layout.lines}) - {""}
    choice.fields["market"].widget.choices = [("", _("All")), *markets.items()]
    choice.fields["group"].widget.choices = [("", _("All")), *((g, g) for g in sorted(groups))]
    if structure and (len(groups) > 1 or page.view.group):
        choice.fields["group"].label = structure.noun.capitalize()
    else:
        del choice.fields["group"]


def _context(page: _Page, choice: _Choice) -> dict[str, Any]:
    day, sheet = page.day, page.sheet
    _offer_choices(page, choice)
    quarters = page.cover.after(page.changes)
    opens = bids_open(day.day, day.figures) or 0
    findings = sheet.findings if sheet else []
    return {
        "page": page,
        "day": day.day,
        "choice": choice,
        "url": page.url(),
        "neighbours": [page.url(day.day + step * ONE_DAY) for step in (-1, 1)],
        "cover_url": cover_url(day.day) if quarters else "",
        "can_fill": any(q.wanted_w and q.is_open for q in page.cover.quarters),
        "opens_at": to_utc(opens) if opens > to_instant(day.now) else None,
        "next_gate_at": to_utc(gate(day.open_periods[0], day.figures))
        if day.open_periods
        else None,
        "next_period": clock_label(day.open_periods[0]) if day.open_periods else "",
        "sheet": sheet,
        "sections": list(sections(sheet, page.view, quarters)) if sheet else [],
        "findings": findings,
        "counts": _counts(page) if page.changes else "",
        "is_draft": bool(page.changes or findings),
        "is_refused": any(tone == "error" for tone, _text in page.notes),
        "max_lines": MAX_LINES,
    }
