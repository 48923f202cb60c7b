import pytest

from portal.markets.days import version_of
from portal.positions.models import VolumeSeries
from portal.positions.volumes import volumes_url
from tests.market import DAY, Market, listed, totals


def save(market, cells, *, day=DAY, zone="SE3", seen=None, name=None):
    seen = version_of(market.tso.pk, day) if seen is None else seen
    url = volumes_url(day, market.party("Alpha").pk, zone)
    return market.browser(name).post(url, {"seen_version": seen, **cells})


def stored(market, kind):
    [series] = listed(market.api("Alpha"), f"volumes/?kind={kind}")
    return series["values"]


def test_an_edited_volume_is_a_new_version_and_is_settled(sweden, run):
    save(sweden, {"consumption.40": "10,5", "grid_area_imbalance.40": "−0,25"})

    assert sweden.changed_days() == [str(DAY)]
    assert totals(sweden.settle()) == {"Alpha": -3_000, "Beta": 4_000}
    versions = VolumeSeries.objects.filter(kind="consumption").order_by("version")
    assert [series.values[40] for series in versions] == [12_000_000, 10_500_000]


@pytest.mark.pitfall("zero is not missing")
def test_zero_is_a_value_and_an_emptied_cell_is_not(sweden, run):
    save(sweden, {"consumption.39": "0", "consumption.40": ""})

    assert stored(sweden, "consumption")[39:41] == ["0.000000", None]


@pytest.mark.parametrize("text", ["-1", "1 2 x", "1000001", "1e30"])
def test_one_bad_volume_keeps_everything_unsaved(sweden, run, text):
    answer = save(sweden, {"purchase.40": "11", "consumption.41": text})

    assert (answer.status_code, sweden.changed_days()) == (200, [])
    assert stored(sweden, "purchase")[40] == "10.000000"


def test_the_second_editor_does_not_overwrite_the_first(sweden):
    answers = [save(sweden, {"sale.0": mwh}, seen=0).status_code for mwh in ("1", "2")]

    assert (answers, stored(sweden, "sale")[0]) == ([302, 200], "1.000000")


@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.parametrize(("key", "zone"), [("se-2024", "SE3"), ("dk-2020", "DK1")])
@pytest.mark.parametrize(("day", "quarters"), [("2026-03-29", 92), ("2026-10-25", 100)])
def test_volumes_have_a_cell_for_every_quarter(key, zone, day, quarters):
    market = Market(key)

    save(market, {f"sale.{n}": str(n) for n in range(100)}, day=day, zone=zone)

    assert stored(market, "sale") == [f"{n}.000000" for n in range(quarters)]


@pytest.mark.rule("PUB-2")
def test_a_brp_reads_its_own_volumes_only_and_changes_none(sweden, run):
    statuses = [save(sweden, {"purchase.40": "12"}, name=n).status_code for n in ("Alpha", "Beta")]

    assert (statuses, sweden.changed_days()) == ([403, 404], [])
    assert {series["brp"] for series in listed(sweden.api("Beta"), "volumes/")} == {"Beta"}
    assert listed(Market("no-2026").api(), "volumes/") == []
