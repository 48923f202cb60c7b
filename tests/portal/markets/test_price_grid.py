import pytest

from portal.markets.models import PriceSeries
from tests import bases
from tests.market import DAY, Market, listed, totals

PRICE = "day_ahead-price"


def save(market, cells, *, day=DAY, zone="SE3", seen=None, name=None):
    browser, url = market.browser(name), f"/prices/{day}/{zone}/"
    seen = browser.get(url).context["form"]["seen_version"].value() if seen is None else seen
    return browser.post(url, {"seen_version": seen, **cells})


def stored(market, day=DAY):
    series = listed(market.api(), f"prices/?day={day}")
    return next(found["values"] for found in series if found["column"] == "price")


@pytest.mark.pitfall("the long minus")
@pytest.mark.pitfall("a price of 0 is a price")
def test_cells_are_read_as_a_file_is_and_an_emptied_one_is_missing(sweden, run):
    typed = ["−5,10", "2 454,31", "0", ""]

    answer = save(sweden, {f"{PRICE}.{n}": text for n, text in enumerate(typed)})

    assert answer.status_code == 302
    assert stored(sweden)[:5] == ["-5.10", "2454.31", "0.00", None, "30.00"]
    assert sweden.changed_days() == [str(DAY)]


def test_an_edited_result_is_settled(sweden, run):
    save(sweden, {"regulation-direction.40": "ned", "regulation-down_price.40": "12"})

    assert totals(sweden.settle()) == {"Alpha": -2_400, "Beta": 1_200}


@pytest.mark.parametrize(
    "bad", [{f"{PRICE}.1": "3o"}, {f"{PRICE}.1": "1e12"}, {"regulation-direction.1": "left"}]
)
def test_one_bad_cell_keeps_everything_unsaved(sweden, run, bad):
    answer = save(sweden, {f"{PRICE}.0": "31", **bad})

    assert [cell.name for cell in answer.context["grid"].faulty_cells] == list(bad)
    assert (stored(sweden)[0], sweden.changed_days()) == ("30.00", [])


def test_saving_without_a_change_leaves_the_day_settled(sweden, run):
    assert save(sweden, {f"{PRICE}.0": "30,0"}).status_code == 302
    assert (sweden.changed_days(), PriceSeries.objects.filter(version=2).count()) == ([], 0)


def test_the_second_editor_is_stopped_and_then_keeps_the_firsts_change(sweden):
    save(sweden, {f"{PRICE}.0": "1"}, seen=0)

    stopped = save(sweden, {f"{PRICE}.1": "2"}, seen=0)
    assert (stopped.status_code, stored(sweden)[:2]) == (200, ["1.00", None])

    save(sweden, {f"{PRICE}.1": "2"}, seen=stopped.context["form"]["seen_version"].value())
    assert stored(sweden)[:2] == ["1.00", "2.00"]


@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.parametrize(("key", "zone", "step"), [("se-2024", "SE3", 1), ("dk-2020", "DK1", 4)])
@pytest.mark.parametrize(("day", "quarters"), [("2026-03-29", 92), ("2026-10-25", 100)])
def test_every_period_of_a_clock_change_has_its_own_cell(key, zone, step, day, quarters):
    market = Market(key)

    save(market, {f"{PRICE}.{n}": str(n) for n in range(100)}, day=day, zone=zone)

    assert stored(market, day) == [f"{n // step}.00" for n in range(quarters)]


def test_uneven_danish_hours_are_shown_and_mended_by_the_quarter():
    denmark = Market("dk-2020")
    denmark.store_rows(bases.day_ahead(50, "10:00 10:45"), bases.day_ahead(51, "10:45 11:00"))

    save(denmark, {f"{PRICE}.43": "50"}, zone="DK1")

    assert denmark.settle().state == "done"


def test_a_party_cannot_save_prices(sweden, run):
    assert save(sweden, {f"{PRICE}.0": "1"}, seen=1, name="Alpha").status_code == 403
    assert stored(sweden)[0] == "30.00"
