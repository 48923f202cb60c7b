from datetime import date, timedelta

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.urls import reverse

from portal.core.clock import end_of
from portal.core.imports.operations import undo_import
from portal.core.refusals import Conflict, Refused
from portal.markets.days import version_of
from portal.positions.additions import confirm_addition
from portal.positions.gaps import data_gaps, estimate_gap
from portal.positions.models import DeliveredSeries, VolumeSeries
from portal.positions.volumes import edit_volumes, volumes_url
from settlement.codes import EnergyKind
from settlement.money import MEGA
from settlement.periods import day_periods, day_start
from tests.market import DAY, NOW, listed
from tests.portal.positions.metering import LATER, before, quarter, whole

pytestmark = pytest.mark.rule("POS-1")
HOMES = "Homes,AAA,consumption"


def current(day=DAY):
    return DeliveredSeries.objects.get(day=day, is_current=True)


def volumes(day, mwh, span=None):
    return {
        "energy": f"brp,zone,kind,start,end,mwh\nAlpha,SE3,consumption,{span or whole(day)},{mwh}"
    }


def test_a_retailer_is_expected_on_the_days_it_has_a_brp(market):
    market.hold("Alpha", "Homes", before(1), DAY)
    [gap] = market.gaps()
    assert (gap.zone, gap.when, gap.owed_by) == ("SE3", "all day", "Fictional Grid")
    assert gap.label == "Consumption of Homes in grid area AAA" and gap.can_estimate
    assert market.gaps(before(2)) == market.gaps(DAY + timedelta(days=1)) == []

    market.provider("Other hub", "meter_data")
    market.deliver(
        f"{HOMES},2026-06-24 00:15,2026-06-25 00:00,1", by=market.provider("Hub", "meter_data")
    )
    [holed] = market.gaps()
    assert (holed.key, holed.starts, holed.owed_by) == (gap.key, [day_start(DAY)], "Hub")
    market.deliver(f"{HOMES},{quarter(0)},0")
    assert market.gaps() == []


def test_energy_without_a_brp_is_a_gap_that_no_estimate_closes(market):
    market.deliver(f"{HOMES},{whole(DAY)},96", f"Idle,AAA,consumption,{whole(DAY)},0")
    [gap] = market.gaps()
    assert "Homes in grid area AAA has no BRP" in gap.label and not gap.can_estimate
    assert b"No BRP" in market.browser().get(gap.url).content
    with pytest.raises(Refused, match="who was responsible"):
        market.estimate()
    market.hold("Alpha", "Homes")
    assert market.gaps() == []


def test_an_estimate_takes_the_week_before_then_the_nearest_day_then_zero(market):
    market.hold("Alpha", "Homes")
    market.deliver(f"{HOMES},{whole(before(7))},96", f"{HOMES},{whole(before(2))},192")
    market.deliver(f"{HOMES},{quarter(0)},5")

    assert "17 Jun 2026, the same weekday" in market.estimate()
    assert market.mwh() == {("Alpha", "consumption"): 5 + 95}
    assert "22 Jun 2026, the nearest" in market.estimate(before(1))
    # An estimate is no source for the next.
    assert "22 Jun 2026, the nearest" in market.estimate(DAY + timedelta(days=7))
    assert "Zero" in market.estimate(before(8))
    assert market.gaps() == market.gaps(before(8)) == []


@pytest.mark.parametrize(
    ("day", "source", "expected"),
    [
        (date(2025, 10, 26), 96, [*range(12), *range(8, 96)]),
        (date(2025, 11, 2), 100, [*range(12), *range(16, 100)]),
        (date(2026, 3, 29), 96, [*range(8), *range(12, 96)]),
        (date(2026, 4, 5), 92, [*range(8), *range(4, 92)]),
    ],
)
def test_an_estimate_follows_the_clock_over_its_changes(market, day, source, expected):
    market.hold("Alpha", "Homes")
    earlier = day - timedelta(days=7)
    market.deliver(*(f"{HOMES},{quarter(n, earlier)},{n}" for n in range(source)))
    market.estimate(day)
    assert (current(day).values // MEGA).tolist() == expected
    assert len(expected) == len(day_periods(day))


def test_an_estimate_needs_a_reason_an_ended_day_and_a_gap(market):
    market.hold("Alpha", "Homes")
    asked = {"actor": market.staff, "day": DAY, "key": market.gaps()[0].key}
    with pytest.raises(Refused, match="Say why"):
        estimate_gap(reason=" ", now=LATER, **asked)
    with pytest.raises(Refused, match="once it has ended"):
        estimate_gap(reason="Late", now=end_of(DAY) - timedelta(seconds=1), **asked)
    estimate_gap(reason="Late", now=end_of(DAY), **asked)
    with pytest.raises(Conflict):
        estimate_gap(reason="Late", now=LATER, **asked)


def test_an_estimate_is_shown_until_real_figures_replace_it_even_equal_ones(market):
    party_id = market.hold("Alpha", "Homes").party_id
    market.estimate()
    browser, version = market.browser("Alpha"), version_of(market.tso.pk, DAY)
    pages = (reverse("positions:delivered"), current().get_absolute_url())
    for url in (*pages, volumes_url(DAY, party_id, "SE3")):
        assert b"Estimated" in browser.get(url).content, url
    [row] = listed(market.api("Alpha"), "delivered-series/?state=estimated")
    assert len(row["estimated"]) == 96 and "Hub down" in row["estimate_note"]

    market.deliver(f"{HOMES},{quarter(0)},0")
    assert (current().estimated_quarters, version_of(market.tso.pk, DAY)) == (95, version + 1)
    real = market.deliver(f"{HOMES},{whole(DAY)},0")
    assert (current().state, current().estimate_note) == ("complete", "")

    undo_import(actor=market.staff, import_id=real.pk, reason="Wrong day", now=NOW)
    assert current().estimated_quarters == 95 and "Hub down" in current().estimate_note


def test_imported_volumes_are_expected_estimated_and_replaced_too(market):
    market.store(volumes(before(7), 96))
    assert market.gaps()[0].label == "Consumption of Alpha"
    market.estimate()
    assert market.mwh() == {("Alpha", "consumption"): 96}
    assert market.gaps(DAY + timedelta(days=1)) == []
    assert b"Estimated" in market.browser("Alpha").get(reverse("positions:volume_list")).content

    edit_volumes(
        actor=market.staff,
        party_id=market.party("Alpha").pk,
        zone="SE3",
        day=DAY,
        values={EnergyKind.CONSUMPTION: [2 * MEGA, *[MEGA] * 95]},
        seen_version=None,
        now=NOW,
    )
    series = VolumeSeries.objects.filter(day=DAY, is_current=True)
    assert series.get().estimated_quarters == 95
    market.store(volumes(DAY, 96))
    assert series.get().estimated_quarters == 0


def test_retailers_take_the_place_of_imported_volumes_and_both_need_a_word(market):
    market.store(volumes(before(1), 96))
    party_id = market.hold("Alpha", "Homes", DAY).party_id
    market.deliver(f"{HOMES},{whole(DAY)},96")
    assert market.gaps() == []

    market.store(volumes(DAY, 48))
    [gap] = market.gaps()
    assert "both imported and delivered" in gap.label and not gap.can_estimate
    assert market.browser().get(gap.url).context["form"]["zone"].value() == "SE3"
    about = {"party_id": party_id, "zone": "SE3", "kind": "consumption", "first_day": DAY}
    confirm_addition(actor=market.staff, reason="A plant on the main grid", now=NOW, **about)
    assert (market.gaps(), market.mwh()) == ([], {("Alpha", "consumption"): 144})


def test_an_areas_imbalance_is_expected_again(market):
    market.hold("Alpha", "Homes")
    market.deliver(f"{HOMES},2026-06-23 00:00,2026-06-25 00:00,1")
    market.deliver(f"Homes,AAA,{whole(before(1))},-96", kind="grid-area-imbalances")
    market.estimate()
    assert market.mwh()["Alpha", "grid_area_imbalance"] == -96


def test_an_exchanges_day_replaces_every_estimate_of_it(market):
    options = {"kind": "exchange-trades", "by": market.provider("Bourse", "exchange_trades")}
    for name in ("Alpha", "Beta"):
        market.deliver(f"{market.party(name)},SE3,sale,{quarter(4, before(7))},3,", **options)
    assert [(gap.owed_by, gap.party_id) for gap in market.gaps()] == [("Bourse", None)]
    market.estimate()
    assert market.mwh() == {("Alpha", "sale"): 3, ("Beta", "sale"): 3}

    market.deliver(f"Alpha,SE3,sale,{quarter(5)},1,", **options)
    assert (market.mwh(), market.gaps()) == ({("Alpha", "sale"): 1}, [])
    assert not DeliveredSeries.objects.filter(is_current=True).exclude(estimate_note="").exists()


def test_any_number_of_days_and_series_takes_the_same_queries(market):
    def queries(days):
        with CaptureQueriesContext(connection) as made:
            data_gaps(market.tso.pk, [before(n) for n in range(days)])
        return len(made)

    few = queries(1)
    for number in range(5):
        market.hold(f"BRP {number}", f"Retailer {number}")
        market.deliver(f"Retailer {number},AAA,consumption,{quarter(0, before(number))},1")
    assert queries(30) == few


def test_a_day_of_zeros_ends_a_series_of_imported_volumes(market):
    market.store(volumes(before(3), 96))
    assert len(market.gaps(before(1))) == 1
    market.store(volumes(before(2), 0))
    assert market.gaps(before(1)) == []
    market.store(volumes(before(1), 96))
    assert len(market.gaps()) == 1
