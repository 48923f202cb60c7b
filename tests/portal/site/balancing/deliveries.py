"""Orders that are over, what was reported on them, and a day long ago that was MARI's."""

from datetime import date, timedelta

from portal.activation.deliveries.log.keeping import issue_log_report, justify_order
from portal.activation.deliveries.reporting import Delivered, report_deliveries
from portal.activation.deliveries.requests.asking import ask_for_figures
from portal.activation.deliveries.units.reporting import UnitFigure, report_units
from portal.activation.mari.failures import announce_failure
from portal.activation.mari.importing import Selected, import_selection
from portal.activation.models.deliveries import DeliveryReport, FigureRequest, LogReport, UnitReport
from portal.activation.models.mari import MariFailure, MariResult
from portal.markets.models import RulebookTerm
from portal.resources.models import Group
from settlement.codes import ActivationKind, Product
from settlement.money import MEGA
from settlement.periods import QUARTER_S, day_start, format_local, to_instant, to_utc
from tests.entry import TODAY, days, document
from tests.market import NOW
from tests.portal.site.crowds import _copies, _numbered

NORWEGIAN_ROUTES = ("mfrr_d_log", "mfrr_d_report", "mfrr-d-reports")
_START = to_instant(NOW - timedelta(hours=4))
_SPAN = {"start": format_local(_START), "end": format_local(_START + QUARTER_S)}
_MARIS_DAY = date(2021, 6, 1)
_WORDS = {"purpose": "congestion", "background": "A line tripped", "justification": "It was local"}


def _file(**cells):
    text = f"{','.join(cells)}\n{','.join(cells.values())}\n"
    return {"file": document("sheet.csv", content=text.encode())}


def _quarter(start):
    return {"start": to_utc(start), "end": to_utc(start + QUARTER_S)}


def _reports(scene):
    staff, bsp, party = scene.acting("staff"), scene.acting("bsp"), scene.parties["bsp"]
    changes = _quarter(_START) | {"message_id": "over", "answer_by": None}
    [order] = _copies(scene.named["orders_cancel"], [changes])
    group = Group.objects.filter(party=party, layer="mfrr", placements__resource=scene.resource)
    name = group.earliest("pk").name
    figure = UnitFigure(Product.MFRR_UP, name, _START, _START + QUARTER_S, MEGA)
    asked = _quarter(_START) | {"party_id": party.pk, "due_day": days(7)}
    scene.add(
        *report_deliveries(figures=[Delivered(order.basis_id, MEGA // 2)], **bsp),
        *report_units(figures=[figure], **bsp),
        ask_for_figures(text="Secret-request", **asked, **staff),
    )
    scene.own_arguments["activation:delivery_file"] = {"day": TODAY}
    delivered = {"activation": order.basis_id, "mwh": "0.4", **_SPAN}
    units = {"product": "mfrr_up", "object": name, "available_mw": "2", **_SPAN}
    point = {"metering_point": scene.resource.points.get().code, "mwh": "0.4", **_SPAN}
    scene.bodies |= {
        "delivery_reports_new": delivered | {"cause": ""},
        "delivery_reports_upload": _file(**delivered),
        "unit_reports_new": units,
        "unit_reports_upload": _file(**units),
        "figure_requests_new": _SPAN | {"party_id": party.pk, "due_day": str(days(7))},
        "figure_requests_answer": _file(**point),
    }


def _mari(scene):
    staff, noon = scene.acting("staff"), day_start(_MARIS_DAY) + 48 * QUARTER_S
    for rulebook, since in (("se-2027", _MARIS_DAY), ("se-2024", _MARIS_DAY + timedelta(days=1))):
        RulebookTerm.objects.create(
            tso=scene.market.tso, rulebook=rulebook, since=since, created_at=NOW
        )
    changes = [_quarter(noon) | {"reference": name} for name in ("Taken", "Left")]
    _copies(scene.named["orders_new"], changes)
    selected = [Selected("Taken", ActivationKind.SCHEDULED, noon, 2 * MEGA)]
    # Where MARI next selects, so that there is room for an earlier failure.
    later = NOW + timedelta(days=40)
    scene.add(
        import_selection(selected=selected, file_name="mari.csv", by_telephone=True, **staff),
        announce_failure(text="We order by telephone.", start=later, **staff),
    )
    left = {"bid": "Left", "kind": "scheduled", "start": format_local(noon), "mw": "2"}
    scene.bodies |= {
        "mari_results_new": _file(**left) | {"by_telephone": True},
        "mari_failures_new": {"start": format_local(noon)},
        "mari_failures_end": {"end": ""},
    }


def _log(scene):
    staff, order = scene.acting("staff"), scene.named["orders_correct"]
    [earlier] = _copies(order, [_quarter(day_start(date(2026, 2, 2))) | {"answer_by": None}])
    justify_order(order_id=earlier.pk, **_WORDS, **staff)
    report = issue_log_report(first_day=date(2026, 1, 1), **staff)
    scene.add(report)
    scene.named |= dict.fromkeys(("mfrr_d_log_justify", "api:mfrr_d_log"), order)
    scene.named |= dict.fromkeys(("activation:mfrr_d_report", "api:mfrr-d-reports"), report)
    scene.bodies |= {"mfrr_d_log_justify": _WORDS, "mfrr_d_reports_new": {"quarter": "2025-Q4"}}


def equip(scene):
    if scene.country == "SE":
        _reports(scene)
        _mari(scene)
    elif scene.country == "NO":
        _log(scene)


def crowd(scene, size):
    records, alike = scene.records, [{}] * size
    if scene.country == "SE":
        report = records[DeliveryReport]
        orders = _copies(report.order, alike)
        _copies(report, [{"order_id": o.pk, "activation": o.basis_id} for o in orders])
        for model in (UnitReport, FigureRequest, MariResult, MariFailure):
            _copies(records[model], alike)
    elif scene.country == "NO":
        _copies(scene.named["mfrr_d_log_justify"], alike)
        _copies(records[LogReport], [{"number": 2 + serial} for serial in _numbered(size)])
