"""Sweden's two-sided reports, by operation, page, file and API."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from portal.core.models import AuditEntry, Notification
from portal.core.refusals import Conflict
from portal.obligations.models import Transfer
from tests.obligations import EVE, moment, portion, sweden
from tests.portal.obligations.handing import (
    decline,
    figures,
    refusal,
    report,
    state,
    stated,
    states,
    told,
    withdraw,
)

pytestmark = pytest.mark.rule("OBL-3")
HOURS = {"product": "fcr_d_up", "zone": "SE3", "start": "2026-06-28 02:00"}


@pytest.fixture
def market(time_machine):
    built = sweden()
    time_machine.move_to(EVE, tick=False)
    return built


def gives(market, *megawatts, **more):
    return report(market, "Alpha", "giver", "Beta", portion(list(megawatts)), **more)


def takes(market, *megawatts, **more):
    return report(market, "Beta", "receiver", "Alpha", portion(list(megawatts)), **more)


def written():
    return [model.objects.count() for model in (Transfer, AuditEntry, Notification)]


def test_hours_that_match_are_confirmed_and_the_others_show_both_sides_the_difference(market):
    [transfer] = takes(market, 5, 5, 5)
    assert "Beta reports taking over from Alpha: 5 MW" in told(market, "Alpha")[0]
    assert market.owed("Beta", hours=3) == [0, 0, 0]
    # The receiver's word alone holds nothing of the giver's.
    withdraw(market, "Alpha", market.offer("Alpha", "Gamma", portion(12), to_zone="SE2"))

    assert gives(market, 5, 7.5) == [transfer]
    assert (state(transfer), states(transfer)) == ("differing", ["confirmed", "waiting", "waiting"])
    assert figures(transfer) == stated((5, 5), (7.5, 5), (None, 5))
    assert market.owed("Beta", hours=3) == [5, 0, 0]
    assert told(market, "Beta")[-1].endswith("Agree on the figures by Sun 28 Jun 05:00.")
    for name in ("Alpha", "Beta"):
        browser = market.browser(name)
        assert "Differ by 2.5 MW" in browser.get(transfer.get_absolute_url()).text
        assert "Your report differs from that of" in browser.get("/").text

    seen = transfer.version
    gives(market, 5, 8)
    assert isinstance(refusal(market.accept, "Beta", transfer, seen_version=seen), Conflict)
    market.accept("Beta", transfer, seen_version=seen + 1)
    assert (state(transfer), market.owed("Beta", hours=3)) == ("waiting", [5, 8, 0])
    assert decline(market, "Alpha", transfer).state == "part"
    assert market.owed("Alpha", hours=3) == [7, 4, 12]


def test_a_report_is_each_hours_total_so_repeating_it_changes_nothing(market):
    [first] = gives(market, 5, 5)
    before = written()
    assert (gives(market, 5, 5), written()) == ([first], before)
    takes(market, 5, 5)
    before = written()
    assert gives(market, 5, 5) == takes(market, 5, 5, now=moment(30)) == [first]
    assert (written(), market.owed("Beta", hours=2)) == (before, [5, 5])

    for lower in (4.9, 0):
        assert "5 MW are already confirmed" in refusal(gives, market, lower, 5).message
    assert refusal(gives, market, 12.1, 5).rule == "OBL-1"
    more, _first = gives(market, 12, 5)
    assert figures(more) == stated((7, None))
    takes(market, 12, 5)
    assert (market.owed("Alpha", hours=2), market.owed("Beta", hours=2)) == ([0, 7], [12, 5])


def test_a_total_that_leaves_nothing_to_confirm_takes_the_waiting_figure_back(market):
    assert refusal(gives, market, 0, 0).field == "mw"
    [first] = gives(market, 5, 5, 5)
    gives(market, 5, 0, 5)
    market.accept("Beta", first)
    assert market.owed("Beta", hours=3) == [5, 0, 5]

    more, _first = gives(market, 8)
    gives(market, 5)
    assert state(more) == "withdrawn"
    more, _first = takes(market, 8)
    gives(market, 5)
    assert state(more) == "waiting"


def test_an_offer_that_answers_a_report_is_not_taken_twice_under_one_reference(market):
    [reported] = takes(market, 5, 5)
    assert market.offer("Alpha", "Beta", portion(5, 2, 2), reference="A-1") == reported
    again = refusal(market.offer, "Alpha", "Beta", portion(5, 2, 2), reference="A-1")
    assert (again.message, state(reported)) == (
        f"{reported} already has this reference.",
        "confirmed",
    )
    takes(market, 10, 10)
    assert isinstance(
        refusal(market.offer, "Alpha", "Beta", portion(5, 2, 2), reference="A-1"), Conflict
    )
    assert market.owed("Beta", hours=2) == [5, 5]


def test_a_page_and_the_api_confirm_each_other(market):
    alpha, beta = market.browser("Alpha"), market.api("Beta")
    hours = HOURS | {"end": "2026-06-28 05:00"}
    form = hours | {"side": "giver", "other_id": market.party("Beta").pk}
    assert "2 figures for 3 hour" in alpha.post("/transfers/report/", form | {"mw": "1 2"}).text
    sent = alpha.post("/transfers/report/", form | {"mw": "12 0.5 8"})
    transfer = Transfer.objects.get()
    assert sent.url == transfer.get_absolute_url()

    body = hours | {"side": "receiver", "other_id": market.party("Alpha").pk}
    for _again in range(2):
        answer = beta.post("/api/v1/transfers/report/", body | {"mw": ["12", "0.5", "9"]}, "json")
        [shown] = answer.json()["results"]
        assert (shown["state"], shown["version"]) == ("differing", 2)
    assert [
        (float(row["giver_mw"]), float(row["receiver_mw"]), row["state"], row["closes_at"])
        for row in shown["hours"]
    ] == [
        (12, 12, "confirmed", "2026-06-28T02:00:00Z"),
        (0.5, 0.5, "confirmed", "2026-06-28T03:00:00Z"),
        (8, 9, "waiting", "2026-06-28T04:00:00Z"),
    ]
    stale = beta.post(f"/api/v1/transfers/{transfer.pk}/confirm/", {"seen_version": 1}, "json")
    assert stale.status_code == 409
    alpha.post(f"/transfers/{transfer.pk}/confirm/", {"seen_version": 2})
    assert market.owed("Beta", hours=3) == [12, 0.5, 9]


def test_a_bsp_cannot_use_the_fields_of_staff(market):
    body = HOURS | {"end": "2026-06-28 03:00", "mw": "1", "receiver_id": market.party("Beta").pk}
    body |= {"is_confirmed": True}
    alpha, as_another = market.api("Alpha"), body | {"party_id": market.party("Gamma").pk}
    refused = alpha.post("/api/v1/transfers/", as_another, "json")
    assert refused.status_code == 400 and "acts for Alpha alone" in refused.text
    made = alpha.post("/api/v1/transfers/", body, "json").json()
    assert (made["giver"], made["state"]) == ("Alpha", "waiting")
    offer = market.offer("Alpha", "Beta", portion(1, 3, 1), is_confirmed=True)
    assert state(offer) == "waiting"
    early = market.call("Beta", at=EVE)
    assert refusal(market.accept, "Beta", offer, moment(5), call=early).rule == "OBL-3"
    beta = market.api("Beta")
    for verb in ("reverse", "correct", "refuse", "let-stand"):
        answer = beta.post(f"/api/v1/transfers/{offer.pk}/{verb}/", {"reason": "No"}, "json")
        assert answer.status_code == 403


def sheet(*lines):
    rows = ("{},{},fcr_d_up,SE3,{},2026-06-28 {},2026-06-28 {},{}\n".format(*row) for row in lines)
    text = "from_bsp,to_bsp,product,from_zone,to_zone,start,end,mw\n" + "".join(rows)
    return {"file": SimpleUploadedFile("transfers.csv", text.encode())}


def test_a_file_is_entered_whole_or_not_at_all_and_can_be_sent_again(market):
    alpha = market.api("Alpha")
    to_beta = [
        ("Alpha", "Beta", "", "02:00", "04:00", 8),
        ("Alpha", "Beta", "", "05:00", "06:00", 3),
    ]
    before = written()
    for wrong, why in [
        (("Alpha", "Gamma", "SE2", "02:00", "03:00", 4.1), "Give at most 4 MW"),
        (("Beta", "Gamma", "SE2", "02:00", "03:00", 1), "Alpha has to be one of the two sides"),
        (("Alpha", "Alpha", "SE4", "02:00", "03:00", 1), "Alpha has to be one of the two sides"),
        (("Alpha", "Nobody", "", "02:00", "03:00", 1), "is not among the companies"),
        (("Alpha", "Beta", "", "03:00", "04:00", 1), "Give each hour once"),
        (("ALPHA", "Beta", "", "03:00", "04:00", 1), "Give each hour once"),
        (("Alpha", "Beta", "", "06:15", "07:00", 1), "Give whole hours"),
        (("Alpha", "Beta", "", "06:00", "07:00", -1), "mw"),
    ]:
        answer = alpha.post("/api/v1/transfers/upload/", sheet(*to_beta, wrong))
        assert answer.status_code in (400, 422), wrong
        assert why in answer.text
        assert "transfers.csv" in answer.text
        assert written()[::2] == before[::2]

    whole = [*to_beta, ("Alpha", "gamma", "SE2", "02:00", "03:00", 4)]
    first = alpha.post("/api/v1/transfers/upload/", sheet(*whole)).json()
    assert [own["state"] for own in first["results"]] == ["waiting"] * 2
    assert alpha.post("/api/v1/transfers/upload/", sheet(*whole)).json() == first
    assert market.browser("Beta").post("/transfers/upload/", sheet(*to_beta)).status_code == 302
    assert market.owed("Beta") == [8, 8, 0, 3, 0, 0]

    alpha.post("/api/v1/transfers/upload/", sheet(("Alpha", "Gamma", "SE2", "02:00", "03:00", 0)))
    assert Transfer.objects.get(receiver__name="Gamma").state == "withdrawn"
