"""The page on which a BSP fetches its energy bids as a file, and sends one."""

from datetime import datetime
from typing import Any

from django import forms
from django.contrib import messages
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.translation import gettext_lazy as _

from portal.activation.bids import files
from portal.activation.bids.submitting import (
    EnergyBidsRefused,
    check_energy_bids,
    submit_energy_bids,
)
from portal.activation.models.bids import describe_counts
from portal.core import clock
from portal.core.access import BSPS, Actor, page_for
from portal.core.downloads import TABLE_FORMATS
from portal.core.forms import DayField, posted
from portal.core.refusals import Refused
from portal.markets.calendar import Calendar
from portal.obligations.locks import TRADERS
from settlement.activation.offers import EnergyFault
from settlement.activation.sheet import column_of
from settlement.faults import MAX_LISTED, BadInput, Fault


class DayForm(forms.Form):
    day = DayField(label=_("Delivery day"), required=False)


class UploadForm(forms.Form):
    file = forms.FileField(
        label=_("File of bids"),
        help_text=_("CSV, Excel or OpenDocument. It is checked as soon as you choose it."),
        widget=forms.FileInput(
            {"hx-post": "?check", "hx-encoding": "multipart/form-data", "hx-target": "#findings"}
        ),
    )


def _listed(faults: Any) -> list[dict[str, Any]]:
    return [
        fault.origin._asdict()
        | {name: getattr(fault, name) for name in ("column", "message", "rule")}
        for fault in faults
    ]


def _at_their_rows(faults: list[EnergyFault]) -> dict[str, Any]:
    first: dict[tuple[object, str], Fault] = {}
    for offer, attribute, message, rule in faults:
        fault = Fault(message, offer.place, column_of(attribute), rule)
        first.setdefault((offer.place, attribute), fault)
    found = list(first.values())
    return {"faults": _listed(found[:MAX_LISTED]), "more": max(0, len(found) - MAX_LISTED)}


def _take(
    request: HttpRequest, actor: Actor, file: UploadedFile[Any], now: datetime
) -> dict[str, Any] | HttpResponse:
    """Return the findings to show, or the answer to a file that is submitted."""
    try:
        offers, warnings = files.read_file(actor, file, now)
        if "check" in request.GET:
            review = check_energy_bids(actor=actor, offers=offers, now=now)
            counts = len(review.added), len(review.ended), review.replaced_count, review.kept_count
            found = {"counts": describe_counts(*counts), "warnings": _listed(warnings)}
            return found | _at_their_rows(review.faults)
        receipt = submit_energy_bids(actor=actor, offers=offers, now=now)
    except BadInput as error:
        return {"faults": _listed(error.faults), "more": error.unlisted}
    except EnergyBidsRefused as refusal:
        return _at_their_rows(refusal.faults)
    except Refused as refusal:
        return {"faults": [{"message": refusal.message, "rule": refusal.rule}]}
    messages.success(request, _("The file is submitted: %s.") % receipt.counts_label)
    for warning in warnings:
        messages.warning(request, str(warning))
    return redirect(receipt)


@page_for(BSPS)
def file_page(request: HttpRequest, actor: Actor) -> HttpResponse:
    now = clock.now()
    usual_day = files.day_to_bid_for(Calendar(actor.tso_id), now)
    extension = request.GET.get("download", "")
    chosen = DayForm(request.GET if extension else None, initial={"day": usual_day})
    if request.method != "POST" and extension in TABLE_FORMATS and chosen.is_valid():
        return files.bid_file(actor, chosen.cleaned_data["day"] or usual_day, extension, now)
    form, findings = UploadForm(posted(request), request.FILES or None), {}
    if form.is_bound:
        TRADERS.require(actor)
        if not form.is_valid():
            findings = {"faults": [{"message": error} for error in form.errors["file"]]}
        elif isinstance(taken := _take(request, actor, form.cleaned_data["file"], now), dict):
            findings = taken
        else:
            return taken
        if "check" in request.GET:
            return render(request, "activation/bids/findings.html", findings)
    context = {"form": UploadForm(), "chosen": chosen, "may_trade": TRADERS.allows(actor)}
    return render(request, "activation/bids/file.html", context | findings)
