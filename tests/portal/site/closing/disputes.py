"""Sweden's scene has objections and breaches in each state that a command needs."""

from portal.breaches import deciding, notices, sanctions
from portal.breaches.models import Breach, Sanction
from portal.objections import raising
from portal.objections.deciding import uphold_objection
from portal.objections.models import Objection
from portal.runs.models import Statement
from tests.entry import days
from tests.portal.site.crowds import _copies


def _objections(scene):
    market, brp = scene.market, scene.acting("brp")
    line = scene.issued_invoice.lines.get(code="imbalance")
    part, about = line.day_parts[0], {"line_id": line.pk, "text": "Secret-objection", **brp}
    objection = raising.object_to_line(topic="adjustment", **about)
    upheld = raising.object_to_line(topic="invoice", **about)
    uphold_objection(objection_id=upheld.pk, reason="Test", **scene.acting("staff"))
    names = (scene.names["brp"], scene.names["rival brp"])
    market.store(market.volumes([upheld.days.last().day], consumed=95, names=names))

    scene.add(objection)
    scene.named |= {
        "objections_to_line": line,
        "objections_to_statement": Statement.objects.get(pk=part.statement_id),
        **dict.fromkeys(("objections_settle", "objections_close"), upheld),
    }
    scene.bodies |= {
        **{f"objections_to_{what}": {"topic": "imbalance"} for what in ("line", "statement")},
        "objections_uphold": {"remedy": "run"},
    }
    scene.queries["api:objection_deadlines-list"] = {"line_id": line.pk}


def _breaches(scene):
    staff = scene.acting("staff")

    def notify(who, finding=""):
        about = {"party_id": scene.parties[who].pk, "role": who, "ground": "reporting"}
        breach = notices.open_breach(text="Secret-breach", **about, **staff)
        if finding:
            notices.answer_breach(breach_id=breach.pk, text="Test", **scene.acting(who))
            deciding.decide_breach(breach_id=breach.pk, finding=finding, reason="Test", **staff)
        return breach

    of_the_bsp, of_the_brp = notify("bsp", "material"), notify("brp", "material")
    # So far ahead that it bars nothing which the scene does.
    sanctions.suspend(breach_id=of_the_bsp.pk, first_day=days(900), last_day=days(901), **staff)
    scene.add(notify("bsp"), of_the_bsp.sanctions.get())
    scene.named |= {
        **{f"breaches_{name}": of_the_bsp for name in ("suspend", "reclaim", "end_agreement")},
        "breaches_fine": of_the_brp,
    }
    scene.bodies |= {
        "breaches_new": {"ground": "reporting", "answer_by": str(days(20))},
        "breaches_extend": {"answer_by": str(days(20))},
        "breaches_force_majeure": {"began_on": str(days(-1))},
        "breaches_decide": {"finding": "no_breach"},
        "breaches_suspend": {"market": "afrr"},
        "breaches_fine": {"amount": "100", "rate": "11", "rate_source": "A bank"},
        "breaches_reclaim": {"amount": "100"},
    }


def equip(scene):
    if scene.country == "SE":
        _objections(scene)
        _breaches(scene)


def crowd(scene, size):
    for model in (Objection, Breach, Sanction) if scene.country == "SE" else ():
        _copies(scene.records[model], [{}] * size)
