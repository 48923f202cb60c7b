from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from rest_framework.test import APIClient

from portal.activation.models.bids import EnergyBid, EnergySubmission
from portal.applications.applying import SERVICE_PROVIDER
from portal.core.access import Right
from portal.core.models import Notification
from portal.exchange import handling
from portal.exchange.models.messages import Message
from portal.parties.delegations import delegate
from portal.parties.tokens import issue_token
from tests.bid_documents import STATNETT, bid_document, series
from tests.cim import assert_valid, texts
from tests.entry import TODAY
from tests.market import NOW, listed
from tests.messages import give_code, post, send

GOOD = bid_document(series(), mrid="first")
DOCUMENTS = "/api/v1/documents/"


def api_of(actor, **scope):
    secret = issue_token(actor=actor, name="Test", days=1, now=NOW, **scope)[1]
    return APIClient(headers={"Authorization": f"Bearer {secret}"})


def test_the_answer_acknowledges_the_document_to_its_sender(market):
    api = market.api("Alpha")
    response = api.generic("POST", DOCUMENTS, GOOD, "text/xml", headers={"Accept": "text/xml"})
    said = {
        name: texts(response.content, name)
        for name in (
            *("sender_MarketParticipant.marketRole.type", "receiver_MarketParticipant.mRID"),
            *("received_MarketDocument.mRID", "received_MarketDocument.createdDateTime", "code"),
        )
    }
    assert response.status_code == 200
    assert list(said.values()) == [["A34"], ["99999"], ["first"], ["2026-06-25T07:59:00Z"], ["A01"]]
    logged = api.get(response["Location"]).json()
    assert (logged["kind"], logged["state"], logged["faults"]) == ("energy_bids", "accepted", [])
    assert api.get(f"{response['Location']}document.xml").content == GOOD
    assert api.get(f"{response['Location']}answer.xml").content == response.content


@pytest.mark.pitfall("a rejection passes its schema")
def test_accepting_and_rejecting_answers_pass_the_schema(market):
    for content in (GOOD, bid_document(series(mw="x")), b"<a/>", b"", GOOD + b" "):
        assert_valid(send(market, "Alpha", content).content)


@pytest.mark.parametrize("kind", ["", "application/x-www-form-urlencoded", "application/json"])
def test_the_body_is_taken_whatever_its_media_type(market, kind):
    assert post(market.api("Alpha"), GOOD, kind).is_accepted


def test_a_document_can_be_a_file_of_a_form_but_json_is_no_document(market):
    api = market.api("Alpha")
    assert api.post(DOCUMENTS, {"file": SimpleUploadedFile("b.xml", GOOD)}).status_code == 200
    assert api.post(DOCUMENTS, {"words": "no file"}).json()["status"] == 400
    assert api.post(DOCUMENTS, {"mw": 1}, format="json").json()["status"] == 415
    assert Message.objects.count() == 1


@pytest.mark.parametrize(
    "content",
    [
        b"\xef\xbb\xbf" + GOOD.replace(b"\n", b"\r\n"),
        GOOD.replace(b"UTF-8", b"UTF-16").decode().encode("utf-16"),
        GOOD.replace(b">10<", b">1<!-- and -->0<"),
        GOOD.replace(b">10<", b"><![CDATA[ 10.000 ]]><"),
        GOOD.replace(b"7:4", b"7:1").replace(b"Measurement", b"Measure"),
        GOOD.replace(b"\n<", b"\n<c:").replace(b"><", b"><c:").replace(b"</", b"</c:")
        .replace(b"<c:/", b"</c:").replace(b"xmlns", b"xmlns:c"),
    ],
    ids=["windows", "utf-16", "comment", "cdata", "older", "prefixed"],
)  # fmt: skip
def test_any_way_of_writing_the_same_xml_gives_the_same_bid(market, content):
    assert send(market, "Alpha", content).is_accepted
    assert list(EnergyBid.objects.values_list("watts", "price_cents")) == [(10_000_000, 5_050)]


@pytest.mark.pitfall("a resend gets the first answer")
def test_the_same_document_again_gets_its_first_answer_also_after_the_gate(market):
    first = send(market, "Alpha", GOOD)
    assert send(market, "Alpha", GOOD, NOW + timedelta(days=1)) == first
    assert (Message.objects.count(), EnergySubmission.objects.count()) == (1, 1)


@pytest.mark.pitfall("a resend gets the first answer")
def test_new_content_under_a_used_id_is_rejected_even_if_the_first_was(market):
    bad = bid_document(series(mw="1.5"), mrid="first")
    first, corrected = send(market, "Alpha", bad), send(market, "Alpha", GOOD)
    assert (first.status, corrected.status) == (422, 409)
    assert "new mRID" in corrected.text and not corrected.is_accepted
    assert send(market, "Alpha", bad) == first
    assert not EnergyBid.objects.exists()


def test_an_id_is_used_up_for_its_own_company_alone(market):
    assert send(market, "Beta", GOOD).status == 403
    assert send(market, "Alpha", GOOD).is_accepted
    assert send(market, "Beta", GOOD.replace(b"99999", b"88888")).is_accepted


def test_a_kind_with_revisions_takes_only_a_higher_one(market, monkeypatch):
    revised = [handler._replace(takes_revisions=True) for handler in handling.handlers]
    monkeypatch.setattr("portal.exchange.intake.receiving.handlers", revised)

    def status(revision, mw):
        content = bid_document(series(mw=mw), mrid="same", parts={"revisionNumber": revision})
        return send(market, "Alpha", content).status

    assert [status(1, 1), status(3, 3), status(3, 4), status(2, 2)] == [200, 200, 409, 409]
    assert EnergyBid.objects.standing().get().watts == 3_000_000


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        ({"party": ("NSE", "88888")}, 403, "another company's code"),
        ({"parts": {"subject_MarketParticipant.mRID": ("NSE", "88888")}}, 403, "another company"),
        ({"parts": {"sender_MarketParticipant.mRID": ("NSE", "88888")}}, 403, "The sender"),
        ({"party": ("A10", "9999909919920")}, 422, "No company is registered"),
        ({"party": ("A10", "9999909919921")}, 422, "malformed"),
        ({"party": None}, 422, "sender_MarketParticipant.mRID is missing"),
        ({"to": STATNETT}, 422, "This TSO's EIC is 10X1001A1001A418"),
        ({"parts": {"domain.mRID": ("A01", "10YNO-0--------C")}}, 422, "control area"),
        ({"parts": {"mRID": None}}, 422, "mRID is missing"),
        ({"parts": {"process.processType": "A51"}}, 422, ""),
    ],
)
@pytest.mark.pitfall("malformed is not unregistered")
def test_a_fault_in_the_header_rejects_the_document(market, options, status, cause):
    answer = post(market.api("Alpha"), bid_document(series(), **options))
    assert (answer.status, answer.is_accepted) == (status, False)
    assert cause in answer.text and "Beta" not in answer.text
    assert not EnergyBid.objects.exists()
    assert Message.objects.get().party.name == "Alpha"


def test_a_document_that_is_refused_for_an_unknown_code_can_be_sent_again(market):
    content = bid_document(series(), party=("NSE", "12345"))
    assert not send(market, "Alpha", content).is_accepted
    give_code(market, "Alpha", "NSE", "12345")
    assert send(market, "Alpha", content).is_accepted


@pytest.mark.rule("QUAL-7")
def test_a_service_provider_sends_for_its_client_under_the_delegation_alone(market):
    provider = market.applicant("Sigma", SERVICE_PROVIDER)[0]
    given = delegate(
        actor=market.actor("Alpha"),
        provider_id=provider.party_id,
        rights=[Right.TRADE],
        first_day=TODAY,
        last_day=TODAY,
        now=NOW,
    )
    give_code(market, "Sigma", "NSE", "55555")
    parts = {
        "sender_MarketParticipant.mRID": ("NSE", "55555"),
        "sender_MarketParticipant.marketRole.type": "A39",
    }
    content, delegated = (
        bid_document(series(), parts=parts),
        api_of(provider, delegation_id=given.pk),
    )
    assert api_of(provider).generic("POST", DOCUMENTS, content).status_code == 403
    assert post(delegated, bid_document(series(), party=("NSE", "88888"))).status == 403
    answer = post(delegated, content)
    assert texts(answer.content, "receiver_MarketParticipant.mRID") == ["55555"]
    assert EnergyBid.objects.get().party.name == "Alpha"


def test_staff_a_brp_and_a_token_that_only_views_place_no_bid(market):
    viewer = api_of(market.actor("Alpha"), rights=[Right.VIEW])
    assert "trade" in viewer.generic("POST", DOCUMENTS, GOOD).json()["detail"]
    assert send(market, None, GOOD).status == 403
    give_code(market, "Balance", "NSE", "77777")
    answer = send(market, "Balance", bid_document(series(), party=("NSE", "77777")))
    assert answer.status == 403 and "Balancing service provider" in answer.text
    assert not EnergyBid.objects.exists()


ENTITIES = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
NESTED = f'<!DOCTYPE a [<!ENTITY e0 "x">{ENTITIES}]><a>&e9;</a>'


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (GOOD[:-40], "not well formed"),
        (b"", "not well formed"),
        (b"zone,mw\nSE1,10\n", "not well formed"),
        (GOOD.replace(b"?>", b"?><!DOCTYPE a>"), "DOCTYPE"),
        (NESTED.encode(), "DOCTYPE"),
        (NESTED.encode("utf-16"), "DOCTYPE"),
        (f"<!--{' ' * 200_000}-->{NESTED}".encode(), "DOCTYPE|not well formed"),
        (bid_document(series(), "<a>" * 50 + "</a>" * 50), "50 levels"),
        (bid_document(series(), "<Bid_TimeSeries/>" * 4_000), "4,000 series"),
    ],
    ids=["cut", "empty", "csv", "dtd", "entities", "wide", "late", "deep", "many"],
)
def test_what_is_not_safe_xml_gets_a_negative_answer_and_stores_no_bid(market, content, cause):
    answer = post(market.api("Alpha"), content)
    assert (answer.status, answer.is_accepted) == (400, False)
    assert any(words in answer.text for words in cause.split("|")), answer
    assert not EnergyBid.objects.exists()
    assert market.browser("Alpha").get(Message.objects.get().get_absolute_url()).status_code == 200


def test_the_limit_on_size_is_exact_and_little_of_a_larger_document_is_kept(market, settings):
    content, api = GOOD + b" " * 200_000, market.api("Alpha")
    settings.KVART_XML_BYTES = len(content) - 1
    answer = post(api, content)
    assert answer.status == 413 and "limit" in answer.text
    assert len(Message.objects.get().content) == 100_000
    settings.KVART_XML_BYTES = len(content)
    assert post(api, content).is_accepted


def test_a_company_is_told_of_rejections_once_an_hour(market):
    for minutes in (0, 59, 60):
        send(market, "Alpha", b"<a/>", NOW + timedelta(minutes=minutes))
    told = Notification.objects.filter(key__startswith="message.rejected")
    assert [one.party_id for one in told] == [market.party("Alpha").pk] * 2


def test_an_upload_by_hand_leads_to_its_answer(market):
    browser = market.browser("Alpha")

    def upload(content):
        file = SimpleUploadedFile("bids.xml", content)
        return browser.post("/messages/upload/", {"file": file}, follow=True).content.decode()

    page = upload(bid_document(series("&lt;b&gt;", mw="1.5")))
    assert "What to correct" in page and "(ACT-1)" in page and "<b>" not in page
    assert "The document is accepted." in upload(GOOD)
    assert "was sent before" in upload(GOOD)
    assert browser.get(Message.objects.first().url).status_code == 200
    assert EnergyBid.objects.count() == 1


@pytest.mark.rule("PUB-2")
def test_the_log_is_filtered_and_shown_to_its_company_and_staff_alone(market):
    send(market, "Alpha", GOOD)
    send(market, "Alpha", b"<a/>")
    accepted = Message.objects.get(state="accepted")
    for query, count in (
        *(("", 2), ("state=rejected", 1), ("kind=unknown", 1), ("mrid=first", 1)),
        *(("way=out", 0), (f"day={TODAY}", 2), ("day=2026-06-26", 0)),
    ):
        assert len(listed(market.api(), f"messages/?{query}")) == count, query
    assert listed(market.api("Beta"), "messages/") == []
    for part in ("", "document.xml", "answer.xml"):
        url = f"/messages/{accepted.pk}/{part}"
        seen = [market.browser(name).get(url).status_code for name in ("Alpha", None, "Beta")]
        assert seen == [200, 200, 404]


def test_a_user_who_may_not_trade_is_offered_no_upload(market):
    assert b"Upload a document</a>" in market.browser("Alpha").get("/messages/").content
    membership = market.membership("Alpha")
    membership.rights = [Right.VIEW]
    membership.save()
    browser = market.browser("Alpha")
    assert b"/messages/upload/" not in browser.get("/messages/").content
    assert browser.get("/messages/upload/").status_code == 403
