"""The energy of FCR plans in a run."""

import pytest

from portal.markets.calendar import Calendar
from portal.runs.coverage import coverage
from settlement.basis import rows
from settlement.periods import QUARTER_S, day_end, day_start
from tests.auctions import DELIVERY, hour
from tests.market import totals
from tests.obligations import moment, portion, sweden
from tests.portal.obligations.planning import lines_of, plan, second_brp


def frequency(start, end, microhertz):
    starts = range(start, end, QUARTER_S)
    return [rows.Frequency(start=q, end=q + QUARTER_S, microhertz=microhertz) for q in starts]


@pytest.mark.rule("ENE-5")
def test_fcr_n_is_paid_by_the_plan_and_all_fcr_energy_moves_its_brps_position():
    market = sweden()
    second_brp(market, 10, "fcr_n")
    plan(market, portion(8, 2, 1, "fcr_n"), brp="Balance")
    plan(market, portion(4, 2, 1, "fcr_n"), brp="Other")
    plan(market, portion(12, 3, 1))
    plan(market, portion(20, 2, 2, "afrr_up"))
    market.publish_prices()
    market.store_rows(
        *frequency(hour(2), hour(2) + QUARTER_S, 49_950_000),
        *frequency(hour(3), hour(3) + QUARTER_S, 49_800_000),
    )

    run = market.run()

    # FCR-N: half of 8 and of 4 MW for a quarter is 1 and 0.5 MWh, at 30 EUR. FCR-D: a fourth of
    # 12 MW is 0.75 MWh, unpaid. No meter shows any of it, so the BRPs are short by as much.
    assert lines_of(market, run, "Alpha", "energy") == {2: 4_500}
    assert lines_of(market, run, "Balance", "imbalance") == {2: -3_000, 3: -2_250}
    assert lines_of(market, run, "Other", "imbalance") == {2: -1_500}
    assert totals(run)["Alpha"] == 72_000 + 4_500

    late = {"name": None, "now": moment(40), "call": market.call("Alpha")}
    plan(market, portion(5, 2, 2, "afrr_up"), **late)
    plan(market, portion(4, 2, 1, "fcr_n"), brp="Other", **late)
    assert market.changed_days() == []
    plan(market, portion(0, 2, 1, "fcr_n"), brp="Other", **late)
    assert market.changed_days() == [str(DELIVERY)]
    assert totals(market.run())["Alpha"] == 72_000 + 3_000


@pytest.mark.rule("ENE-5")
def test_a_planned_quarter_without_a_frequency_is_a_gap_and_stops_the_run():
    market = sweden()
    plan(market, portion([12, 12, 0], 2))
    plan(market, portion(5, product="afrr_up"))
    day = {"start": day_start(DELIVERY), "end": day_end(DELIVERY)}
    market.store_rows(
        rows.DayAhead(zone="SE3", price_cents=3_000, **day),
        *frequency(hour(2), hour(3) + QUARTER_S, 50_000_000),
    )

    def gaps():
        zones = coverage(Calendar(market.tso.pk), [DELIVERY])[DELIVERY]
        return [(g.zone, g.when) for z in zones for g in z.gaps if "cannot be settled" in g.effect]

    assert gaps() == [("SE3", "03:15–04:00")]
    assert [fault["rule"] for fault in market.run().faults] == ["ENE-5"]
    market.store_rows(*frequency(hour(3), hour(4), 50_000_000))
    assert (gaps(), totals(market.run())["Alpha"]) == ([], 72_000)
