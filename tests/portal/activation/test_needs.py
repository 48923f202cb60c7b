from datetime import date, timedelta

import pytest
import time_machine

from portal.activation.models.selections import NeedSeries
from portal.activation.selecting import schedule
from portal.activation.selecting.needs import DayNeeds, NeedKey, needs_url
from portal.core.imports.operations import confirm_import, process_import, undo_import, upload_files
from portal.core.models import AuditEntry
from portal.core.refusals import Conflict, Refused
from settlement.periods import day_end, day_start, to_utc
from settlement.rulebooks import get_rulebook
from tests.activation import ActivationMarket, quarter
from tests.entry import TODAY, mw
from tests.market import NOW, listed
from tests.needs import LEAD, give, select

pytestmark = pytest.mark.rule("ACT-4")
SECOND = timedelta(seconds=1)
DUE = to_utc(quarter(0)) - LEAD
NOON = 48
NEEDS = "zone,start,end,mw\n"


@pytest.fixture
def market():
    with time_machine.travel(NOW, tick=False):
        yield ActivationMarket()


def stored(market, *key, day=TODAY):
    return DayNeeds(market.tso.pk, get_rulebook(market.rulebook), day).values[NeedKey(*key)]


def test_a_need_can_change_until_its_bids_are_selected(market):
    assert give(market, {"SE1": 5}, now=DUE - SECOND) == 1
    with pytest.raises(Refused, match=r"12:15. Begin there"):
        give(market, {"SE1": 6}, now=DUE)
    assert give(market, {"SE1": 5}, quarters=2, now=DUE) == 1
    select(market)
    with pytest.raises(Refused, match="has passed"):
        give(market, {"SE1": 6}, now=DUE - SECOND)
    assert stored(market, "SE1")[NOON : NOON + 3] == [mw(5), mw(5), None]
    change = AuditEntry.objects.filter(action="needs.changed").earliest("pk").changes
    assert change == [{"what": "Need in SE1 12:00", "before": "", "after": "5"}]


@pytest.mark.parametrize(
    ("rulebook", "figures", "more", "cause"),
    [
        ("se-2024", {"SE1": 0.5}, {}, "steps of 1 MW"),
        ("no-2026", {"NO1": -0.05}, {}, "steps of 0.1 MW"),
        ("se-2024", {"SE1": 1, "NO1": 1}, {}, "Need in NO1.*zones: SE1, SE2"),
        ("se-2024", {("SE1", "SE3"): 1}, {}, "The borders are: SE1–SE2"),
        ("se-2024", {("SE1", "SE2"): -1}, {}, "from 0 to 100000 MW"),
        ("se-2024", {"SE1": 1}, {"start": quarter(0) + 60}, "periods of 15 minutes"),
        ("se-2024", {"SE1": 1}, {"quarters": 0}, "end must come after"),
        ("se-2024", {"SE1": 1}, {"quarters": 40_000}, "at most 400 days"),
        ("dk-2020", {"DK1": 5}, {}, "periods of 60 minutes"),
        ("se-2027", {"SE1": 1}, {}, "MARI selects"),
    ],
)
def test_what_cannot_be_selected_for_is_refused(rulebook, figures, more, cause):
    with pytest.raises(Refused, match=cause):
        give(ActivationMarket(rulebook), figures, **more)
    assert not NeedSeries.objects.exists()


@pytest.mark.rule("TIME-1")
@pytest.mark.parametrize(("day", "count"), [(date(2026, 10, 25), 100), (date(2027, 3, 28), 92)])
def test_every_quarter_of_a_long_or_short_day_is_due_once(market, day, count):
    assert give(market, {"SE1": 1}, start=day_start(day), quarters=count) == count
    assert stored(market, "SE1", day=day) == [mw(1)] * count
    last = to_utc(day_end(day) - 900) - LEAD
    assert schedule.next_instant(NOW) == to_utc(day_start(day)) - LEAD
    assert (schedule.next_instant(last - SECOND), schedule.next_instant(last)) == (last, None)


def test_the_grid_saves_cells_and_sets_faults_at_theirs(market):
    browser, url = market.browser(), needs_url(TODAY)
    wrong = browser.post(url, {"seen_version": 0, "SE1.0": "5", f"SE2.{NOON}": "1,5"})
    assert [cell.name for cell in wrong.context["grid"].faulty_cells] == ["SE1.0", f"SE2.{NOON}"]
    cells = {f"SE2.{NOON}": "−15", f"SE1-SE2.{NOON}": "0,5"}
    assert browser.post(url, {"seen_version": 0} | cells).status_code == 302
    assert (stored(market, "SE2")[NOON], stored(market, "SE1", "SE2")[NOON]) == (mw(-15), mw(0.5))
    assert "changed while you edited" in browser.post(url, {"seen_version": 0, "SE1.90": "1"}).text
    with pytest.raises(Conflict):
        give(market, {"SE1": 1}, seen_version=1)


def test_one_figure_for_many_quarters_by_the_form(market):
    typed = {"key": "SE2-SE1", "start": f"{TODAY} 12:00", "end": f"{TODAY} 13:00", "mw": "300"}
    assert market.browser().post("/needs/new/", typed).url == needs_url(TODAY)
    assert stored(market, "SE2", "SE1").count(mw(300)) == 4


def test_the_api_takes_back_what_it_gives(market):
    api, span = market.api(), {"start": f"{TODAY} 12:00", "end": f"{TODAY} 12:30"}

    def send(*rows):
        return api.post("/api/v1/needs/", {"rows": rows}, format="json")

    border = {"zone": "SE1", "to_zone": "SE2", "mw": 0}
    assert send({"zone": "se3", "mw": "-20"} | span, border | span).json() == {"changed": 4}
    rows = listed(api, f"needs/?day={TODAY}")
    assert [row["mw"] for row in rows] == ["-20.000000", "0.000000"] * 2
    assert send(*rows).json() == {"changed": 0}
    assert send(rows[0] | {"mw": None}).json() == {"changed": 1}
    assert send(*rows).status_code == 409
    assert "Keep one" in send(border | span, border | span | {"mw": 1}).json()["detail"]


def _upload(market, text, now=NOW, name="forecast.csv"):
    upload = upload_files(actor=market.staff, kind="needs", files=[(name, text.encode())], now=now)
    process_import(upload.pk, now=now)
    upload.refresh_from_db()
    if upload.state == "ready":
        confirm_import(actor=market.staff, import_id=upload.pk, accept=True, now=now)
        process_import(upload.pk, now=now)
        upload.refresh_from_db()
    return upload


def test_an_import_leaves_out_the_past_and_is_undone_for_the_future(market):
    give(market, {"SE1": 1}, 1)
    upload = _upload(market, f"Zone;Start;End;MW\nSE1;{TODAY} 00:00;{TODAY} 13:00;-7\n")
    assert upload.state == "applied"
    assert any("10:15 are left out" in warning["message"] for warning in upload.warnings)
    assert stored(market, "SE1")[40:42] == [None, mw(-7)]
    give(market, {"SE1": 3}, 2)
    undo_import(actor=market.staff, import_id=upload.pk, reason="Wrong sign", now=DUE)
    assert stored(market, "SE1")[NOON : NOON + 4] == [mw(-7), mw(1), mw(3), None]


def test_borders_are_imported_by_their_header(market):
    text = f"from_zone,to_zone,start,end,mw\nSE2,SE3,{TODAY} 12:00,{TODAY} 14:00,250.5\n"
    assert _upload(market, text).state == "applied"
    assert stored(market, "SE2", "SE3").count(mw(250.5)) == 8


@pytest.mark.parametrize(
    ("text", "row", "cause"),
    [
        (
            f"{NEEDS}SE1,{TODAY} 12:00,{TODAY} 13:00,1\nNO1,{TODAY} 12:00,{TODAY} 13:00,1",
            3,
            "zones",
        ),
        (
            f"{NEEDS}SE1,{TODAY} 12:00,{TODAY} 13:00,1\nSE1,{TODAY} 12:45,{TODAY} 14:00,2",
            3,
            "12:45",
        ),
        (f"{NEEDS}SE1,{TODAY} 08:00,{TODAY} 09:00,1", None, "has passed"),
        ("colour,size\nred,3", None, "holds no need and no border"),
    ],
)
def test_a_faulty_import_stores_nothing(market, text, row, cause):
    fault = _upload(market, text).faults[-1]
    assert (fault["row"], cause in fault["message"]) == (row, True), fault
    assert not NeedSeries.objects.exists()
