"""A BSP polls its outbox, acknowledges, and responds."""

import random
import re

import pytest

from portal.activation.heartbeats.beating import beat
from portal.activation.models.bids import EnergyBid
from portal.activation.models.heartbeats import Heartbeat
from portal.activation.models.orders import Order
from portal.activation.orders import placing
from portal.core.models import Notification
from portal.exchange.models.messages import Message
from settlement.codes import ActivationKind
from tests.activation import ActivationMarket, energy_offer, quarter
from tests.cim import assert_valid, texts
from tests.heartbeats import at, miss_heartbeat
from tests.market import listed
from tests.messages import give_code, post, send
from tests.outbox import acknowledgement_of, response_to, waiting
from tests.portal.site.lasting import lasting_data, rolled_back
from tests.shared_files import shared

ORDERED_AT = at(-8, 30)


@pytest.fixture(scope="module")
def market(django_db_setup, django_db_blocker):
    """Two of Alpha's bids are ordered in one message, and one of Beta's."""
    with lasting_data(django_db_blocker):
        market = ActivationMarket("no-2026")
        for name, references in (("Alpha", ("a-1", "a-2")), ("Beta", ("b-1",))):
            market.energy_bidder(name)
            offers = (energy_offer("NO1", 10, 80, reference=r, name=f"<{r}>") for r in references)
            market.energy_bids(name, *offers)
        market.start_activation()
        drafts = [
            placing.Draft(bid, ActivationKind.SCHEDULED, quarter(0), quarter(1), bid.watts, 8_000)
            for bid in EnergyBid.objects.order_by("pk")
        ]
        placing.place_orders(actor=market.staff, drafts=drafts, now=ORDERED_AT)
        yield market


@pytest.fixture
def order(market):
    [content] = waiting("order", "Alpha")
    return content


def answers():
    return dict(Order.objects.values_list("bid__reference", "answer"))


def respond(market, content, name="Alpha", now=at(-7)):  # noqa: B008
    return send(market, name, content, now)


@pytest.mark.rule("PUB-2")
def test_each_bsp_gets_its_own_orders_in_one_document(market, order):
    assert texts(order, "TimeSeries", "mRID") == ["a-1", "a-2"]
    assert texts(order, "text") == ["<a-1>", "<a-2>"]
    beta, pk = market.api("Beta"), Message.objects.get(party__name="Alpha").pk
    assert [row["party_id"] for row in listed(beta, "outbox/")] == [market.party("Beta").pk]
    assert texts(beta.get("/api/v1/outbox/next.xml").content, "TimeSeries", "mRID") == ["b-1"]
    assert beta.get(f"/api/v1/outbox/{pk}/document.xml").status_code == 404
    assert beta.post(f"/api/v1/outbox/{pk}/acknowledge/").status_code == 404
    assert beta.post("/api/v1/outbox/acknowledge-through/", {"last_id": pk}).status_code == 422
    assert market.api().post(f"/api/v1/outbox/{pk}/acknowledge/").status_code == 403
    assert not respond(market, acknowledgement_of(order), "Beta").is_accepted
    assert waiting("order", "Alpha") == [order]


def test_what_is_sent_and_its_answer_pass_their_schemas(market, order):
    beat(at(0))
    for content in (order, *waiting("heartbeat"), respond(market, response_to(order)).content):
        assert_valid(content)


def test_nothing_leaves_until_it_is_acknowledged(market, order):
    api = market.api("Alpha")
    assert post(api, response_to(order)).is_accepted
    for _again in range(2):
        fetched = api.get("/api/v1/outbox/next.xml", headers={"Accept": "application/xml"})
        assert fetched.content == order
    address = f"/api/v1/outbox/{fetched['Kvart-Message-Id']}"
    for _again in range(2):
        assert api.post(f"{address}/acknowledge/").json()["state"] == "acknowledged"
    assert api.post(f"{address}/reject/", {"reason": "Late"}).status_code == 422
    assert api.get("/api/v1/outbox/next.xml").status_code == 204
    assert listed(api, "outbox/") == []
    assert api.get(f"{address}/document.xml").content == order


def test_an_order_goes_before_the_heartbeats_that_waited_longer(market):
    api = market.api("Alpha")
    Message.objects.update(state="acknowledged")
    miss_heartbeat(at(-30))
    market.order(EnergyBid.objects.get(reference="a-1"), kind="direct")
    first, second = listed(api, "outbox/")
    assert (first["kind"], second["kind"]) == ("heartbeat", "order")
    assert api.get("/api/v1/outbox/next.xml")["Kvart-Message-Id"] == str(second["id"])
    assert listed(api, f"outbox/?after_id={first['id']}") == listed(api, "outbox/?kind=order")


def test_the_page_acknowledges_only_what_it_showed(market):
    browser = market.browser("Alpha")
    [address] = re.findall(r'href="([^"]*last_id=\d+)"', browser.get("/outbox/").text)
    beat(at(0))
    shown = browser.get(address).context["form"]["last_id"].value()
    assert browser.post(address, {"last_id": shown}).url == "/outbox/"
    assert [row["kind"] for row in listed(market.api("Alpha"), "outbox/")] == ["heartbeat"]
    assert len(waiting("order", "Beta")) == 1


def test_an_acknowledgement_document_takes_it_out_and_is_kept(market, order):
    assert "A01 to accept" in respond(market, acknowledgement_of(order, "999")).text
    assert waiting("order", "Alpha") == [order]
    assert respond(market, content := acknowledgement_of(order)).is_accepted
    message = Message.objects.get(kind="order", party__name="Alpha")
    assert (message.state, bytes(message.answer)) == ("acknowledged", content)
    assert set(answers().values()) == {""}


def test_staff_hear_of_a_document_that_its_receiver_rejects(market, order):
    assert respond(market, acknowledgement_of(order, "A02", "Unknown resource")).is_accepted
    assert Message.objects.get(kind="order", party__name="Alpha").state == "objected"
    told = Notification.objects.get(key__startswith="message.objected")
    assert told.party_id is None and told.text.endswith("Reason: Unknown resource")
    assert Order.objects.counting().count() == 3


@pytest.mark.rule("ACT-6")
def test_a_response_answers_each_bid_by_its_status(market, order):
    content = response_to(order).replace(b">A07<", b">A11<", 1).replace(b">10<", b">0<", 1)
    content = content.replace(b"</Period>", b"</Period><Reason><code>B59</code></Reason>", 1)
    answer = respond(market, content.replace(b">10<", b">10.000<"))
    assert answer.text == "Orders: 1 activated, 1 unavailable, 0 unanswered."
    assert answers() == {"a-1": "unavailable", "a-2": "activated", "b-1": ""}
    assert Order.objects.get(answer="unavailable").answer_text == "The unit is unavailable"


@pytest.mark.rule("ACT-6")
@pytest.mark.parametrize(("now", "is_late"), [(at(-6, 29), False), (at(-6, 30), True)])
def test_a_response_is_in_time_for_two_minutes(market, order, now, is_late):
    assert respond(market, response_to(order), now=now).is_accepted
    assert Order.objects.get(bid__reference="a-1").is_answered_late == is_late


def test_a_bid_that_is_left_out_stays_unanswered(market, order):
    content = re.sub(rb"(?s)<TimeSeries>.*?</TimeSeries>", b"", response_to(order), count=1)
    assert respond(market, content).text.endswith("1 unanswered.")
    assert answers() == {"a-1": "", "a-2": "activated", "b-1": ""}


@pytest.mark.rule("ACT-6")
@pytest.mark.parametrize(
    ("old", "new", "series", "words"),
    [
        (">a-1<", ">b-1<", "b-1", "not in the order"),
        (">a-1<", ">a-2<", "a-2", "more than once"),
        (">A07<", ">A10<", "a-1", "marketObjectStatus.status"),
        (">A07<", ">A09<", "a-1", "not cancelled"),
        (">10<", ">9.9<", "a-1", "10 MW were ordered"),
        (">10<", ">ten<", "a-1", "quantity"),
        (">MAW<", ">KWT<", "a-1", "measurement_Unit.name"),
        ("direction>A01<", "direction>A02<", "a-1", "direction is up"),
    ],
)
def test_a_bad_series_is_named_and_nothing_is_answered(market, order, old, new, series, words):
    answer = respond(market, response_to(order).replace(old.encode(), new.encode(), 1))
    assert list(answer.series) == [series]
    assert answer.series[series].startswith("ACT-6") and words in answer.series[series]
    assert set(answers().values()) == {""}


@pytest.mark.parametrize(
    ("pattern", "new", "words"),
    [
        (r"(?s)<TimeSeries>.*</TimeSeries>", "", "Repeat each TimeSeries"),
        (r"<order_MarketDocument.mRID>.*", "", "order_MarketDocument.mRID is missing"),
        (r"(?<=order_MarketDocument.revisionNumber>)1", "2", "no revision 2"),
        (r"(?<=order_MarketDocument.revisionNumber>)1", "²", "is no revision"),
    ],
)
def test_a_response_must_name_an_order_and_say_something(market, order, pattern, new, words):
    answer = respond(market, re.sub(pattern, new, response_to(order).decode()).encode())
    assert answer.status == 422 and words in answer.text


def test_anothers_order_is_refused_as_one_that_was_never_sent(market, order):
    [betas] = waiting("order", "Beta")
    ids = [texts(content, "order_MarketDocument.mRID")[0].encode() for content in (order, betas)]
    answer = respond(market, response_to(order).replace(*ids))
    assert "You were sent no order" in answer.text
    assert set(answers().values()) == {""}


def test_a_changed_order_needs_an_answer_to_its_latest_revision(market, order):
    own = Order.objects.filter(party__name="Alpha").order_by("pk")
    own.update(revision=2)
    own.filter(bid__reference="a-1").update(end=at(10), deactivated_at=at(1))
    own.filter(bid__reference="a-2").update(cancelled_at=at(1))
    placing.send(own, at(1))
    changed = waiting("order", "Alpha")[1]
    assert texts(changed, "marketObjectStatus.status") == ["A10", "A09"]
    assert "Z61" in texts(changed, "code") and texts(changed, "resolution")[0] == "PT10M"
    assert "Fetch revision 2" in respond(market, response_to(order), now=at(2)).series["a-1"]
    assert respond(market, response_to(changed), now=at(2)).is_accepted
    assert answers() == {"a-1": "activated", "a-2": "", "b-1": ""}


@pytest.mark.rule("ACT-6")
def test_a_heartbeat_is_an_empty_order_that_a_response_answers(market):
    miss_heartbeat(at(-15))
    beat(at(0))
    missed, due = waiting("heartbeat", "Alpha")
    assert texts(due, "TimeSeries") == []
    assert respond(market, response_to(due), now=at(0, 5)).text.endswith(": answered.")
    assert [h.party.name for h in Heartbeat.objects.barring(at(0, 5))] == ["Beta"]
    assert respond(market, response_to(missed), now=at(0, 6)).text.endswith("answered late.")


@pytest.mark.parametrize(
    ("sample", "megawatts"),
    [
        ("statnett/SN_Activation_MarketDocument_Direct_Response.xml", [10]),
        ("statnett/SN_Activation_MarketDocument_Scheduled_Response.xml", [15, 57]),
        ("svk/SVK_Activation_MarketDocument_Direct_Respons.xml", [10]),
        ("svk/SVK_Activation_MarketDocument_Scheduled_Response.xml", [15, 57]),
    ],
)
def test_the_operators_responses_answer_the_orders_that_they_name(market, sample, megawatts):
    content = shared(f"public/cim/{sample}").read_bytes()
    give_code(market, "Alpha", *(("NSE", "99999") if "svk" in sample else ("A10", "9999909919920")))
    own = Order.objects.filter(party__name="Alpha").order_by("pk")
    own.update(message_id=texts(content, "order_MarketDocument.mRID")[0])
    for order, mrid, mw in zip(own, texts(content, "TimeSeries", "mRID"), megawatts, strict=False):
        EnergyBid.objects.filter(pk=order.bid_id).update(reference=mrid)
        own.filter(pk=order.pk).update(watts=mw * 10**6)
    answer = respond(market, content)
    assert answer.is_accepted, answer
    assert own.filter(answer="activated").count() == len(megawatts)


def test_no_odd_value_in_an_answer_crashes_the_intake(market, order):
    odd = ("", "-1", "1e999", "9" * 70, "&#x85;", "%s %(x)d", "<a/>", "A02", "٣")
    chance, statuses = random.Random(7), set()
    for _round in range(120):
        text = chance.choice([response_to(order), acknowledgement_of(order, "A02", "No")]).decode()
        value = chance.choice(list(re.finditer(r"(?<=>)[^<\s]+(?=<)", text)))
        content = f"{text[: value.start()]}{chance.choice(odd)}{text[value.end() :]}".encode()
        with rolled_back():
            answer = respond(market, content)
            assert answer.is_accepted or set(answers().values()) == {""}
        statuses.add(answer.status)
    assert statuses == {200, 422}
