"""Plans typed into the grid, and sent as files."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from lxml import html

from portal.core.access import Right
from portal.core.refusals import Refused
from portal.obligations.files import party_named
from portal.obligations.models import Plan
from portal.parties.models import Party
from tests.auctions import DELIVERY, SECOND
from tests.obligations import EVE, moment, portion, sweden
from tests.portal.obligations.planning import (
    AUTUMN,
    SPRING,
    flat,
    main_text,
    plan,
    planned,
    second_brp,
    send_file,
    sweden_on,
)

HEAD = "brp,zone,product,start,end,mw\n"


def url_of(market, day=DELIVERY):
    return f"/plans/{day}/{market.party('Alpha').pk}/"


class PlanGrid:
    """The row of FCR-D up in SE3, on a page as it was when it was opened."""

    def __init__(self, market, name="Alpha"):
        self.client, self.url = market.browser(name), url_of(market)
        self.row = f"fcr_d_up-SE3-{market.party('Balance').pk}"
        self._show(self.client.get(self.url))

    def _show(self, response):
        self.text = main_text(response)
        [self.form] = html.fromstring(response.text).xpath("//form[@data-grid]")
        self.cells = [self.form.inputs[f"{self.row}.{number}"] for number in range(24)]

    @property
    def figures(self):
        return {number: cell.value for number, cell in enumerate(self.cells) if cell.value}

    def save(self, typed=None, **fields):
        """Send the marked cells and those typed, as the page's script does."""
        marked = {cell.name: cell.value for cell in self.form.xpath(".//input[@data-stored]")}
        sent = marked | {f"{self.row}.{number}": text for number, text in (typed or {}).items()}
        sent |= {"seen_version": self.form.inputs["seen_version"].value} | fields
        self._show(self.client.post(self.url, sent, follow=True))
        return self.text


@pytest.mark.rule("OBL-6")
def test_the_grid_is_prefilled_in_the_open_hours_and_locks_the_others(time_machine):
    market, gate = sweden(), moment(2, -45)
    time_machine.move_to(gate - SECOND, tick=False)
    page = PlanGrid(market)
    assert (page.figures, planned()) == (flat("12"), {})
    assert ["readonly" in cell.attrib for cell in page.cells[:4]] == [True, True, False, False]
    page.save({7: "7,5"})
    assert planned() == flat(12) | {7: 7.5}

    time_machine.move_to(gate, tick=False)
    assert "has been binding since" in page.save({2: "1", 3: "1"})
    assert ["readonly" in cell.attrib for cell in page.cells[1:3]] == [True, False]
    page = PlanGrid(market)
    assert ["readonly" in cell.attrib for cell in page.cells[:4]] == [True, True, True, False]
    assert "Give at most 20 MW" in page.save({3: "120"})
    page.save({3: "", 4: "0"})
    assert planned() == {2: 12, 4: 0, 5: 12, 6: 12, 7: 7.5}


def test_the_second_of_two_editors_is_stopped_once_and_keeps_the_others_figures(time_machine):
    market = sweden()
    plan(market, portion(12))
    time_machine.move_to(EVE, tick=False)
    one, other = PlanGrid(market), PlanGrid(market)
    one.save({2: "5"})
    assert "changed while you edited" in other.save({3: "6"})
    assert (other.figures, planned()) == (flat("12") | {2: "5", 3: "6"}, flat(12) | {2: 5})
    other.save()
    assert planned() == flat(12) | {2: 5, 3: 6}

    assert market.browser("Beta").get(one.url).status_code == 404
    viewer = market.membership("Alpha")
    viewer.rights = [Right.VIEW]
    viewer.save()
    sent = {f"{one.row}.2": "1", "seen_version": 3}
    assert one.client.post(one.url, sent).status_code == 403


@pytest.mark.rule("OBL-6")
def test_staff_type_into_bound_hours_with_a_reason_and_the_time_of_the_call(time_machine):
    market = sweden()
    time_machine.move_to(moment(12), tick=False)
    page = PlanGrid(market, None)
    assert page.figures == {}
    page.save({2: "12"}, called_at="2026-06-28 01:14", reason="")
    assert "binding" in page.save(called_at="2026-06-28 01:15", reason="Their line was down")
    assert planned() == {}
    assert "Their line was down" in page.save(
        called_at="2026-06-28 01:14", reason="Their line was down"
    )
    assert planned() == {2: 12}


@pytest.mark.rule("OBL-6")
@pytest.mark.parametrize("day", [AUTUMN, SPRING])
def test_the_prefilled_file_can_be_sent_back_unchanged_when_the_clocks_change(day, time_machine):
    market = sweden_on(day)
    plan(market, portion([0.125, 1], 0, day=day), now=moment(-4, day=day), brp="Balance")
    time_machine.move_to(moment(1, day=day), tick=False)
    client = market.browser("Alpha")
    files = {kind: client.get(url_of(market, day), {"download": kind}) for kind in ("csv", "xlsx")}
    for kind, response in files.items():
        send_file(market, response.content, f"plans.{kind}", moment(1, day=day))
        assert planned(day=day) == {0: 0.125, 1: 1} | flat(12)
    assert Plan.objects.count() == 2
    columns = html.fromstring(client.get(url_of(market, day)).text).xpath("(//thead)[1]//th")
    assert len(columns) - 1 == (25 if day == AUTUMN else 23)


def test_a_file_is_entered_whole_or_not_at_all(time_machine):
    market = sweden()
    second_brp(market, 10)
    good = "balance,SE3,FCR-D upp,2026-06-28 02:00,2026-06-28 04:00,8\n"
    row = "{},SE3,fcr_d_up,2026-06-28 03:00,2026-06-28 04:00,{}\n".format
    for wrong, why in (
        (row("", 4), "row 3: Name one of the BRPs"),
        (row("Beta", 4), "row 3: .* These are: Balance and Other"),
        (row("Balance", 4), "row 3: .* is in an earlier row too"),
        (row("Other", 11), "plans.csv: .* Give at most 10 MW"),
        ("Other,SE3,fcr_d_up,2026-06-27 03:00,2026-06-27 04:00,1\n", "plans.csv: .* binding"),
    ):
        with pytest.raises(Refused, match=why) as refusal:
            send_file(market, HEAD + good + wrong)
        assert (refusal.value.field, planned()) == ("file", {})

    time_machine.move_to(EVE, tick=False)
    file = SimpleUploadedFile("plans.csv", (HEAD + good + row("Other", 4)).encode())
    answer = market.api("Alpha").post("/api/v1/plans/upload/", {"file": file})
    assert len(answer.json()["results"]) == 2
    assert (planned(), planned(brp="Other")) == (flat(8, 2, 2), {3: 4})


def test_a_company_is_found_however_its_name_is_typed_but_never_by_a_guess():
    river, code = Party(name="Älv Kraft AB", market_code="46X000000000001A"), "46x000000000001a"
    twin = Party(name="Älvkraft AB")
    for typed in ("Älv\xa0Kraft AB", "ÄLV  KRAFT ab.", code):
        assert party_named(typed, [river]) is river
    assert party_named("Älvkraft AB", [river, twin]) is twin
    for typed in ("älvkraft ab", ".", "Älv"):
        with pytest.raises(Refused, match="not among"):
            party_named(typed, [river, twin])
