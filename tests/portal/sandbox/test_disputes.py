"""The demo's objections and breaches, on a market far smaller than the demo's."""

from portal.breaches.models import Breach, Sanction
from portal.objections.models import Objection
from portal.sandbox import disputes
from portal.sandbox.cast import MARKETS
from portal.sandbox.models import Sandbox
from tests.objections import INVOICED, SATURDAY, ObjectionMarket


def test_each_step_can_be_taken_twice_and_leaves_a_task_for_each_side():
    Sandbox.objects.create(state="ready", is_empty=True)
    cast, market = MARKETS[0], ObjectionMarket()
    names = (cast.retailer.name, cast.wind.name)
    market.party(cast.flexible.name, ("bsp",))
    invoice = market.invoice(market.issued_week(names=names), names[0])
    for _again in range(2):
        objection = disputes.object_to_invoice(cast, market.staff, invoice, INVOICED)
        market.store(market.volumes([SATURDAY], consumed=95, names=names))
        disputes.uphold(cast, market.staff, objection, INVOICED)
        market.work_runs()
        disputes.build_disputes(cast, market.staff, INVOICED)
    assert [one.state for one in Objection.objects.all()] == ["open", "upheld"]
    assert [one.state for one in Breach.objects.all()] == ["notified", "decided"]
    assert Sanction.objects.get().measure == "fine"
