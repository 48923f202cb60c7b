import pytest

from portal.applications import reviewing
from portal.parties.agreements import give_notice
from portal.sandbox import papers
from tests.entry import TODAY, at, days
from tests.market import NOW
from tests.portal.applications.cases import Case, api_of, checklist, open_steps, todo_kinds, upload


def leave(case, last_day):
    agreement, staff = case.party.agreements.first(), case.market.staff
    give_notice(actor=staff, agreement_id=agreement.pk, last_day=last_day, reason="", now=NOW)


@pytest.mark.rule("QUAL-6")
def test_a_dane_may_bid_only_on_the_days_of_its_balance_agreement(denmark):
    bsp = Case(denmark).admit()
    denmark.admit("Balance", ["brp"])
    denmark.prequalify(denmark.resource("Alpha", "Unit"), "mfrr_up")
    assert open_steps(bsp.party, "bsp") == {"balance_agreement": "yours"}
    assert todo_kinds(bsp.actor) == ["standing.balance_agreement"]

    brp = Case(denmark, role="brp", actor=bsp.actor, first_day=str(days(2))).admit()
    leave(brp, days(5))

    assert [not open_steps(bsp.party, "bsp", days(n)) for n in (1, 2, 5, 6)] == [
        *(False, True, True, False)
    ]
    assert list(checklist(bsp.party, "brp")) == ["agreement"]


@pytest.mark.parametrize(
    ("country", "rule", "remaining"),
    [("sweden", "QUAL-2", 3), ("norway", "QUAL-3", 2)],
)
@pytest.mark.rule("QUAL-2", "QUAL-3")
def test_a_bsp_may_bid_once_it_has_a_resource_with_a_place(request, country, rule, remaining):
    market = request.getfixturevalue(country)
    party = Case(market).admit().party
    assert len(open_steps(party, "bsp")) == remaining
    assert checklist(party, "bsp")["agreement"].rule == rule

    ready = market.admit("Ready")
    market.admit("Balance", ["brp"])
    unit = market.resource("Ready", "Unit")
    market.prequalify(unit, "afrr_up")
    assert len(open_steps(ready, "bsp")) == 1
    market.structure("Ready")
    assert open_steps(ready, "bsp") == {}


def test_a_company_that_has_left_is_not_nagged_and_can_come_back(denmark):
    first, later = Case(denmark, role="brp").admit(), at(days(30))
    leave(first, days(5))
    assert open_steps(first.party, "brp", days(6)) == {"agreement": "waiting"}
    assert todo_kinds(first.actor, later) == []

    Case(denmark, role="brp", actor=first.actor, now=later).admit(later)

    assert [not open_steps(first.party, "brp", days(n)) for n in (5, 29, 30)] == [True, False, True]


def test_an_application_during_the_notice_is_a_to_do_and_follows_on_without_overlap(denmark):
    first = Case(denmark, role="brp").admit()
    leave(first, days(5))
    again = Case(denmark, role="brp", actor=first.actor).send()
    assert todo_kinds(first.actor) == []
    again.approve()
    assert todo_kinds(first.actor) == ["application.open"]
    assert again.accept().party.agreements.first().first_day == days(6)


def test_an_agreement_that_never_began_does_not_delay_the_next(denmark):
    mistaken = Case(denmark, role="brp", first_day=str(days(400))).admit()
    leave(mistaken, days(399))
    again = Case(denmark, role="brp", actor=mistaken.actor).admit()
    assert again.party.agreements.first().first_day == TODAY


@pytest.mark.rule("QUAL-1", "QUAL-2")
def test_a_brp_gets_from_draft_to_may_trade_through_the_api_alone(sweden):
    actor, draft = sweden.applicant("Alpha", "brp")
    reviewing.publish_agreement_text(actor=sweden.staff, role="brp", text="Terms", now=NOW)
    own, staff, case = api_of(actor), sweden.api(), f"applications/{draft.pk}"

    def post(api, path, encoding="json", **body):
        response = api.post(f"/api/v1/{path}/", body, format=encoding)
        assert response.status_code in (200, 201), response.text
        return response.json()

    def attach(*keys):
        files = {key: upload() for key in keys} | {f"{key}_dated": TODAY for key in keys}
        post(own, f"{case}/answers", "multipart", **files)

    def may_trade():
        standings = own.get(f"/api/v1/parties/{actor.party_id}/standing/").json()["results"]
        return [(standing["role"], standing["is_qualified"]) for standing in standings]

    items = post(own, f"{case}/answers", first_day=str(TODAY), **papers.details("SE", 7))["items"]
    attach(*(item["key"] for item in items if item["problem"]))
    assert post(own, f"{case}/submit")["due_at"] == "2026-07-23T22:00:00Z"
    post(staff, f"{case}/check", settlement_proof="lacking", settlement_proof_note="Unsigned")
    post(staff, f"{case}/ask")
    items = own.get(f"/api/v1/{case}/").json()["items"]
    attach(*(item["key"] for item in items if item["asked"] == "Unsigned"))
    post(own, f"{case}/submit")
    post(staff, f"{case}/check", rest_in_order=True)
    post(staff, f"{case}/approve")
    assert post(own, f"{case}/accept", accept=True)["state"] == "accepted"

    owed = {"role": "brp", "amount": "40000.00"}
    post(staff, "requirements", party_id=actor.party_id, reason="The least", **owed)
    deposit = post(own, "deposits", reference="Payment 1", **owed)
    assert may_trade() == [("brp", False)]
    post(staff, f"deposits/{deposit['id']}/confirm")
    assert may_trade() == [("brp", True)]
