"""The grid, used as a spreadsheet is."""

import pytest
from playwright.sync_api import expect

from tests.pages import paste, press

pytestmark = pytest.mark.browser


@pytest.fixture
def prices(visit, empty_demo):
    def open_grid(day, zone="SE3"):
        page = visit(empty_demo, "Staff of Svenska kraftnät")
        page.goto(f"/prices/{day}/{zone}/")
        return page

    return open_grid


def _cell(page, label):
    return page.get_by_label(label, exact=True)


def _row(page, number=0):
    return (
        page.locator("tbody tr")
        .nth(number)
        .locator("input")
        .evaluate_all("all => all.map(i => i.value)")
    )


@pytest.mark.rule("TIME-1")
@pytest.mark.pitfall("the 25-hour day")
def test_a_pasted_column_fills_the_hundred_quarters_of_the_long_day(prices):
    page = prices("2026-10-25")
    _cell(page, "Day-ahead price, 00:00–00:15").focus()
    paste(page, "".join(f"{n},5\r\n" for n in range(100)))
    expect(page.get_by_role("status")).to_contain_text("100")
    press(page, "Save changes")

    expect(page.get_by_text("Saved 100 changed values")).to_be_visible()
    assert _row(page) == [f"{n}.50" for n in range(100)]
    expect(_cell(page, "Day-ahead price, 02:15 CEST–02:30 CEST")).to_have_value("9.50")
    expect(_cell(page, "Day-ahead price, 02:15 CET–02:30 CET")).to_have_value("13.50")


@pytest.mark.rule("TIME-1")
def test_ninety_six_values_do_not_fit_the_short_day(prices):
    page = prices("2026-03-29")
    _cell(page, "Day-ahead price, 00:00–00:15").focus()
    paste(page, "\t".join(["1"] * 96))

    expect(page.get_by_role("status")).to_contain_text("Nothing was pasted")
    assert _row(page) == [""] * 92


def test_keys_move_select_fill_and_clear(prices):
    page = prices("2026-06-01")
    _cell(page, "Day-ahead price, 00:00–00:15").focus()
    page.keyboard.type("0")
    page.keyboard.press("Tab")
    page.keyboard.type("7")
    for key in ["Shift+ArrowRight"] * 3 + ["Control+Enter"]:
        page.keyboard.press(key)
    assert _row(page)[:6] == ["0", "7", "7", "7", "7", ""]

    _cell(page, "Day-ahead price, 00:45–01:00").click()
    _cell(page, "Day-ahead price, 01:00–01:15").click(modifiers=["Shift"])
    page.keyboard.press("Delete")
    assert _row(page)[:6] == ["0", "7", "7", "", "", ""]
    page.keyboard.press("ArrowDown")
    expect(_cell(page, "Direction, 00:45–01:00")).to_be_focused()
    page.keyboard.press("Escape")
    page.keyboard.press("Enter")

    expect(page.get_by_text("Saved 3 changed values")).to_be_visible()
    assert _row(page)[:4] == ["0.00", "7.00", "7.00", ""]


def test_a_fault_stands_at_its_cell_and_what_was_typed_is_kept(prices):
    page = prices("2026-06-02")
    _cell(page, "Day-ahead price, 00:00–00:15").fill("2 454,31")
    _cell(page, "Day-ahead price, 20:00–20:15").fill("n/a")
    press(page, "Save changes")

    faulty = _cell(page, "Day-ahead price, 20:00–20:15")
    expect(faulty).to_have_attribute("aria-invalid", "true")
    expect(faulty).to_be_in_viewport()
    faulty.fill("12")
    press(page, "Save changes")
    expect(_cell(page, "Day-ahead price, 00:00–00:15")).to_have_value("2454.31")


def test_two_editors_do_not_overwrite_each_other_unawares(prices):
    first, second = prices("2026-06-03"), prices("2026-06-03")
    _cell(first, "Day-ahead price, 00:00–00:15").fill("1")
    press(first, "Save changes")
    _cell(second, "Day-ahead price, 00:15–00:30").fill("2")
    press(second, "Save changes")

    expect(second.get_by_role("alert")).to_contain_text("changed while you edited")
    press(second, "Save changes")
    expect(second.get_by_text("Saved 1 changed value")).to_be_visible()
    assert _row(second)[:2] == ["1.00", "2.00"]
