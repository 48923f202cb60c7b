"""The BRP trades with a company that is no caller, so that its rival stays a third party."""

from portal.positions.responsibilities import add_retailer
from portal.trades.bilateral.reporting import report_trade
from portal.trades.models import ProductionPlan, Trade, TradeReport
from portal.trades.plans.sending import send_production_plan
from settlement.money import MEGA
from settlement.periods import QUARTER_S, day_start
from tests.entry import days, document
from tests.market import NOW
from tests.portal.site.crowds import _copies, _numbered

DANISH_ROUTES = (
    *("trades:production_plan", "trades:production_plans", "production_plans_upload"),
    *("production_plans-detail", "production_plans-upload"),
)
_COUNTERPARTY = "Counterweight"
_DAY = days(2)
_SPAN = {"start": f"{_DAY} 12:00", "end": f"{_DAY} 13:00"}


def _for_staff(scene):
    return {"party_id": scene.parties["brp"].pk, "reason": "Some words"}


def _file(**cells):
    text = f"{','.join(cells)}\n{','.join(cells.values())}\n"
    return {"file": document("sheet.csv", content=text.encode())}


def _trade(scene):
    brp, other = scene.parties["brp"], scene.market.admit(_COUNTERPARTY, ("brp",))
    first, retailers = day_start(_DAY), {brp: "Trading Shop", other: other.name}
    supply = {"grid_areas": ["POS"], "kinds": ["consumption"], "first_day": _DAY, "last_day": _DAY}
    add_retailer(retailer=retailers[brp], **supply, **scene.acting("brp"))

    def report(party, counterparty, *mwh):
        return report_trade(
            actor=scene.market.actor(party.name),
            other_id=counterparty.pk,
            zone="SE1",
            retailer=retailers[party],
            counterparty_retailer=retailers[counterparty],
            figures={first + n * QUARTER_S: size * MEGA for n, size in enumerate(mwh)},
            now=NOW,
        )[0]

    report(other, brp, -3, -3)
    scene.add(report(brp, other, 4))
    named = {"zone": "SE1", "retailer": retailers[brp], "counterparty_retailer": other.name}
    named |= {"kind": "purchase", **_SPAN}
    scene.bodies |= {
        "trades_new": _for_staff(scene) | named | {"other_id": other.pk, "quarter_mwh": "1"},
        "trades_upload": _for_staff(scene) | _file(counterparty=other.name, mwh="4", **named),
        "trades:trade": {"seen_version": 1, "own.50": "2", "reason": "Some words"},
    }


def _plan(scene):
    named = {"zone": "DK1", "kind": "power_plan"}
    [plan] = send_production_plan(figures={day_start(_DAY): MEGA}, **named, **scene.acting("brp"))
    scene.add(plan)
    scene.named["trades:production_plan"] = plan.party
    scene.own_arguments["trades:production_plan"] = named | {"day": _DAY}
    named |= _SPAN | {"mw": "4"}
    scene.bodies |= {
        "production_plans_new": _for_staff(scene) | named,
        "production_plans_upload": _for_staff(scene) | _file(**named),
        "trades:production_plan": {"seen_version": 1, "mw.50": "2", "reason": "Some words"},
    }


def equip(scene):
    if scene.country == "SE":
        _trade(scene)
    elif scene.country == "DK":
        _plan(scene)


def crowd(scene, size):
    serials = _numbered(size)
    if trade := scene.records.get(Trade):
        copies = _copies(trade, [{"retailer": f"Shop {n}", "opposite_id": None} for n in serials])
        _copies(TradeReport.objects.get(trade=trade), [{"trade_id": one.pk} for one in copies])
    if plan := scene.records.get(ProductionPlan):
        first = ProductionPlan.objects.count()
        _copies(plan, [{"day": days(10 + first + n)} for n in range(size)])
