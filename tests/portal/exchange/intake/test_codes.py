import pytest

from portal.core.refusals import Refused
from portal.exchange.codes import Codes
from portal.exchange.models.codes import MessageCode
from portal.parties.operations import set_details
from settlement.cim.codes import Coded
from tests.bid_documents import bid_document, series
from tests.market import NOW, listed
from tests.messages import give_code, group_of, send

GLN = "9999909919920"


def test_a_company_is_known_by_each_of_its_codes_and_called_by_the_latest(market):
    party = market.party("Gamma", ("bsp",))

    def code():
        return Codes(market.tso.pk).of_party(party)

    codes = [code()]
    set_details(party, {"market_code": GLN}, actor=market.staff, now=NOW)
    codes.append(code())
    give_code(market, "Gamma", "NSE", "11111")
    codes.append(code())
    assert codes == [("NSE", f"KVART{party.pk}"), ("A10", GLN), ("NSE", "11111")]
    assert {Codes(market.tso.pk).party(one) for one in codes} == {party}


def test_no_company_can_take_anothers_code_or_learn_whose_it_is(market):
    set_details(market.party("Alpha"), {"market_code": GLN}, actor=market.staff, now=NOW)
    api, alpha = market.api("Beta"), market.party("Alpha").pk
    for scheme, value in (("NSE", "99999"), ("A10", GLN), ("NSE", f"KVART{alpha}")):
        problem = api.post("/api/v1/message-codes/", {"scheme": scheme, "value": value}).json()
        assert problem["status"] == 422 and "Alpha" not in problem["detail"]
    for other in ({"party_id": alpha}, {"group_id": group_of(market, "Alpha").pk}):
        body = {"scheme": "NSE", "value": "1"} | other
        assert api.post("/api/v1/message-codes/", body).status_code in (400, 404)
    assert [row["value"] for row in listed(api, "message-codes/")] == ["88888"]


def test_a_resources_code_is_its_own_companys_affair(market):
    group = group_of(market, "Beta")
    give_code(market, "Beta", "NSE", "ZZZ", group)
    codes = Codes(market.tso.pk)
    assert codes.group(group.party_id, Coded("NSE", "ZZZ"), "mfrr") == group
    assert codes.of_group(group.pk) == ("NSE", "ZZZ")
    with pytest.raises(Refused, match="already has this code"):
        give_code(market, "Beta", "NSE", "ZZZ", group)
    with pytest.raises(Refused, match="None of your objects"):
        codes.group(group.party_id, Coded("NSE", "ZZZ"), "fcr")


def test_a_code_is_registered_and_removed_in_the_browser(market):
    browser, content = market.browser("Alpha"), bid_document(series(), party=("A10", GLN))
    address = f"/message-codes/new/{market.party('Alpha').pk}/"
    assert b"check digit" in browser.post(address, {"scheme": "A10", "value": "1" * 13}).content
    page = browser.post(address, {"scheme": "A10", "value": GLN}, follow=True)
    assert f"Registered the code A10 {GLN} for Alpha" in page.content.decode()
    assert send(market, "Alpha", content).is_accepted
    page = browser.post(f"/message-codes/{MessageCode.objects.first().pk}/remove/", follow=True)
    assert b"The code is removed." in page.content
    assert not send(market, "Alpha", bid_document(series(), party=("A10", GLN))).is_accepted
