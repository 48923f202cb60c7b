"""Notice, answer, force majeure and the finding."""

from datetime import timedelta

import pytest
import time_machine
from django.core.files.uploadedfile import SimpleUploadedFile

from portal.breaches import notices, todos
from portal.breaches.models import Breach
from portal.core import registry
from portal.core.access import Actor
from portal.core.clock import end_of
from portal.core.notifications import inbox
from portal.core.refusals import Conflict, Refused
from tests.auctions import SECOND
from tests.breaches import BreachMarket
from tests.entry import TODAY, days
from tests.market import NOW

pytestmark = pytest.mark.rule("SAN-1")
DEADLINE = end_of(days(14))


@pytest.fixture
def market():
    return BreachMarket()


def test_a_key_gives_notice_once_and_both_sides_hear_of_what_kvart_did(market):
    system = Actor.system(market.tso.pk)
    first, again = (market.notify(actor=system, key="call:1") for _ in range(2))
    assert first == again != market.notify(actor=system)
    assert first.answer_by == DEADLINE
    for actor in (market.staff, market.actor("Alpha")):
        assert inbox(actor).filter(url=first.get_absolute_url()).count() == 1


@pytest.mark.parametrize("wrong", [{"answer_by": NOW}, {"text": " "}, {"role": "bsp"}])
def test_a_notice_needs_time_a_text_and_a_role_that_the_party_holds(market, wrong):
    market.party("Alpha")
    with pytest.raises(Refused) as refusal:
        market.notify(**wrong)
    assert [refusal.value.field] == list(wrong)


@pytest.mark.parametrize("key", ["se-2024", "dk-2025"])
def test_nothing_is_found_against_a_party_until_it_has_had_its_time(key):
    market = BreachMarket(key)
    breach = market.notify()
    with pytest.raises(Refused, match="heard first"):
        market.decide(breach, "material", now=DEADLINE - SECOND)
    assert market.decide(breach, "material", now=DEADLINE).state == "decided"
    with pytest.raises(Conflict):
        market.decide(breach, "no_breach")
    assert market.decide(market.notify(), "no_breach").finding == "no_breach"


def test_norway_acts_at_once_on_a_serious_breach_alone():
    market = BreachMarket("no-2026")
    breach = market.notify()
    with pytest.raises(Refused, match="heard first"):
        market.decide(breach, "minor")
    assert market.decide(breach, "material").finding == "material"


def test_a_repeated_breach_needs_an_earlier_one_on_record(market):
    market.found("no_breach")
    with pytest.raises(Refused, match="No earlier breach"):
        market.found("repeated")
    earlier = market.found("remedied")
    breach = market.found("repeated")
    assert str(earlier) in market.browser().get(breach.get_absolute_url()).text


def test_it_is_the_partys_to_do_and_then_the_staffs_case(market):
    breach, party = market.notify(), market.actor("Alpha")

    def waiting(now):
        mine = [t.deadline for t in registry.todos_of(party, now) if t.kind == "breach.answer"]
        return mine, len(list(todos.cases(market.staff, now)))

    assert waiting(DEADLINE - SECOND) == ([DEADLINE], 0)
    assert waiting(DEADLINE) == ([DEADLINE], 1)
    assert market.answer(breach, now=DEADLINE).is_answer_late
    assert waiting(DEADLINE) == ([], 1)
    more = {"actor": market.staff, "breach_id": breach.pk, "reason": "Asked for", "now": NOW}
    with pytest.raises(Refused, match="only be put off"):
        notices.extend_deadline(answer_by=DEADLINE, **more)
    notices.extend_deadline(answer_by=end_of(days(20)), **more)
    assert waiting(DEADLINE) == ([end_of(days(20))], 0)
    assert not market.answer(breach, now=DEADLINE).is_answer_late


def test_the_party_is_reminded_once(market):
    market.notify()
    for ahead in (3, 2, 1):
        todos.send_reminders(DEADLINE - timedelta(days=ahead))
        assert inbox(market.actor("Alpha")).filter(key__startswith="breach.due").count() == (
            ahead < 3
        )


def plead(market, breach, **more):
    given = {"began_on": days(-2), "text": "A flood"} | more
    return notices.report_force_majeure(
        actor=market.actor("Alpha"), breach_id=breach.pk, now=NOW, **given
    )


def test_in_sweden_force_majeure_excuses_once_reported_or_staff_say_why_not(market):
    breach, other = (market.answer(market.notify()) for _ in range(2))
    with pytest.raises(Refused, match="reported it"):
        market.decide(breach, "excused")
    for wrong in ({"began_on": days(1)}, {"told_on": days(-3)}, {"told_on": days(1)}):
        with pytest.raises(Refused):
            plead(market, breach, **wrong)
    assert plead(market, breach).force_majeure_told_on == TODAY
    assert market.decide(breach, "excused").finding == "excused"

    plead(market, other)
    with pytest.raises(Refused, match="Say why"):
        market.decide(other, "material")
    assert market.decide(other, "material", unexcused="late").unexcused == "late"


def test_elsewhere_it_is_only_weighed():
    market = BreachMarket("no-2026")
    breach = plead(market, market.notify())
    with pytest.raises(Refused, match="do not excuse"):
        market.decide(breach, "excused")
    assert market.decide(breach, "material").unexcused == ""


@time_machine.travel(NOW)
def test_from_notice_to_finding_by_page_and_api(market):
    party, staff, api = market.party("Alpha"), market.browser(), market.api("Alpha")
    notice = {"role": "brp", "ground": "reporting", "text": "<b>Plans</b>", "answer_by": days(3)}
    url = staff.post(f"/breaches/new/{party.pk}/", notice).url
    assert Breach.objects.get().answer_by == end_of(days(3))
    assert "&lt;b&gt;Plans" in market.browser("Alpha").get(url).text
    assert market.browser("Beta").get(url).status_code == 404

    staff.post(f"{url}notes/", {"text": "Among ourselves"})
    answer = {"text": "Mended", "is_remedied": True, "document": SimpleUploadedFile("a.txt", b"x")}
    shown = api.post(f"/api/v1{url}answer/", answer, format="multipart").json()
    assert [message["text"] for message in shown["messages"]] == ["Mended"]
    assert (shown["state"], shown["attachments"][0]["name"]) == ("answered", "a.txt")
    assert "Among ourselves" not in market.browser("Alpha").get(url).text

    finding = {"finding": "remedied", "reason": "Thank you"}
    assert api.post(f"/api/v1{url}decide/", finding, format="json").status_code == 403
    assert "Remedied" in staff.post(f"{url}decide/", finding, follow=True).text
