from collections import defaultdict
from decimal import Decimal
from itertools import groupby
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.utils.translation import gettext as _

from portal.core.access import STAFF_AND_BSPS, Actor, page_for
from portal.core.downloads import TABLE_FORMATS, table_download
from portal.core.formatting import span_label
from portal.resources.offerable import Offerable
from portal.resources.views.choice import chosen_bsp
from settlement.entry.offerable import Term
from settlement.money import format_trimmed
from settlement.periods import HOUR_S, format_local

_STEPS_OF_A_RULE = 50


def _download(volumes: Offerable, extension: str) -> HttpResponse:
    rows = (
        [product.label, zone, format_local(hour), Decimal(format_trimmed(watts))]
        for product, zone in volumes.markets
        for hour in volumes.hours
        for watts in [volumes.watts(product, zone, hour)]
    )
    header = [_("Product"), _("Zone"), _("Hour"), "MW"]
    return table_download(f"offerable-{volumes.day}", extension, header, rows)


def _folded(working: list[Term]) -> list[Term]:
    """Sum up each rule's steps beyond those that a person would read. The API gives them all."""
    by_rule = defaultdict(list)
    for term in working:
        by_rule[term.rule, term.watts > 0].append(term)
    if all(len(terms) <= _STEPS_OF_A_RULE for terms in by_rule.values()):
        return working
    shown = []
    for (rule, _adds), terms in by_rule.items():
        shown += terms[:_STEPS_OF_A_RULE]
        if rest := terms[_STEPS_OF_A_RULE:]:
            text = _("Further steps of this kind: %(count)d") % {"count": len(rest)}
            shown.append(Term(sum(term.watts for term in rest), text, rule))
    return shown


def _spans(volumes: Offerable) -> dict[int, str]:
    """Join the hours in which no figure changes. Return their labels by their start."""
    markets, spans = volumes.markets, {}
    for _figures, alike in groupby(
        volumes.hours, lambda h: [volumes.watts(*m, h) for m in markets]
    ):
        hours = list(alike)
        spans[hours[0]] = span_label(hours[0], hours[-1] + HOUR_S)
    return spans


def _grid(request: HttpRequest, volumes: Offerable) -> dict[str, Any]:
    spans = _spans(volumes)
    cells = {
        f"{product}.{zone}.{hour}": (product, zone, hour)
        for product, zone in volumes.markets
        for hour in spans
    }
    chosen = next((k for k in (request.GET.get("cell"), *cells) if k in cells), None)
    if chosen is None:
        return {}
    product, zone, hour = cells[chosen]
    rows: dict[str, list[tuple[str, int]]] = {}
    for key, cell in cells.items():
        rows.setdefault(f"{cell[0].label}, {cell[1]}", []).append((key, volumes.watts(*cell)))
    return {
        "spans": list(spans.values()),
        "rows": rows.items(),
        "chosen": chosen,
        "chosen_title": f"{product.label}, {zone}, {spans[hour]}",
        "working": _folded(volumes.working(product, zone, hour)),
        "total_w": volumes.watts(product, zone, hour),
    }


@page_for(STAFF_AND_BSPS)
def offerable(request: HttpRequest, actor: Actor) -> HttpResponse:
    form, party, day = chosen_bsp(request, actor)
    context: dict[str, Any] = {"filters": form, "day": day, "party": party}
    if party:
        volumes = Offerable(party, day)
        if (extension := request.GET.get("download", "")) in TABLE_FORMATS and not form.errors:
            return _download(volumes, extension)
        context |= {"standing": volumes.standing, **_grid(request, volumes)}
    return render(request, "resources/offerable.html", context)
