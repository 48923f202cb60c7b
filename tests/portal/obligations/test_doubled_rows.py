"""Imported rows that the portal has too would count twice, and are refused."""

from dataclasses import replace

import pytest
import time_machine

from portal.markets.calendar import Calendar
from portal.runs.gather import gather_basis
from settlement.basis import rows
from settlement.codes import Answer, Product
from tests.auctions import DELIVERY, hour
from tests.entry import mw
from tests.market import totals
from tests.obligations import EVE, portion, sweden
from tests.portal.obligations.costing import undone

SHARED = {"product": Product.FCR_D_UP, "w": mw(2), "start": hour(3), "end": hour(4)}
ZONES = {"from_zone": "SE3", "to_zone": "SE3"}
PLAN = rows.FcrPlan(bsp="Alpha", brp="Balance", zone="SE3", **SHARED)


def send_plan(market):
    with time_machine.travel(EVE):
        body = {"day": str(DELIVERY)}
        assert (
            market.api("Alpha").post("/api/v1/plans/follow/", body, format="json").status_code
            == 200
        )


@pytest.mark.rule("ENE-5")
def test_a_plan_that_came_between_an_imports_preview_and_its_confirmation_counts_alone():
    market = sweden()
    upload = market.preview(market.files(PLAN))
    assert upload.state == "ready"
    send_plan(market)
    assert market.confirm(upload).state == "refused"
    assert {row.w for row in gather_basis(Calendar(market.tso.pk), DELIVERY).fcr_plans} == {mw(12)}


@pytest.mark.rule("CAP-2", "OBL-1", "ENE-5")
@pytest.mark.parametrize(
    ("row", "in_the_portal", "rule", "euros"),
    [
        (
            rows.Buyback(bsp="Alpha", zone="SE3", special_cents=None, **SHARED),
            lambda market: market.buy_back("Alpha", portion(2, 2, 2)),
            "CAP-2",
            720 - 40 - 20,
        ),
        (
            rows.Transfer(from_bsp="Alpha", to_bsp="Beta", confirmed=Answer.YES, **ZONES, **SHARED),
            lambda market: market.transfer("Alpha", "Beta", portion(2, 2, 2)),
            "OBL-1",
            720,
        ),
        (PLAN, send_plan, "ENE-5", 720),
    ],
    ids=["buyback", "transfer", "plan"],
)
def test_whichever_came_first_the_day_is_not_settled_with_both(row, in_the_portal, rule, euros):
    market = sweden()
    market.publish_prices()
    with undone():
        market.store_rows(row)
        in_the_portal(market)
        if rule == "ENE-5":
            # The portal's plan leaves the imported hour out.
            plans = gather_basis(Calendar(market.tso.pk), DELIVERY).fcr_plans
            assert {own.w for own in plans if own.start <= row.start < own.end} == {row.w}
        else:
            run = market.run()
            assert (run.state, {fault["rule"] for fault in run.faults}) == ("refused", {rule})

    in_the_portal(market)
    upload = market.preview(market.files(row))
    assert (upload.state, [fault["rule"] for fault in upload.faults]) == ("refused", [rule])
    # These count for nothing, or lie in an hour of their own.
    idle = {"confirmed": Answer.NO} if rule == "OBL-1" else {"w": 0}
    free = 8 if rule == "ENE-5" else 4
    market.store_rows(replace(row, **idle), replace(row, start=hour(free), end=hour(free + 1)))
    assert totals(market.run())["Alpha"] == euros * 100
