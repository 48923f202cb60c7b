from datetime import date

import pytest

from portal.applications import applying
from portal.applications.commands import APPLICATIONS
from portal.applications.models import Application
from portal.core.models import Attachment
from portal.core.refusals import Conflict, Refused
from portal.parties.models import Party, User
from portal.sandbox import papers
from tests.entry import TODAY, at, days, document
from tests.market import NOW
from tests.portal.applications.cases import Case, api_of, browser_of, todo_kinds, upload

CERTIFICATE = "registration_certificate"
TWO_MONTHS_AGO = date(2026, 4, 25)


def step_url(application, step):
    return f"{application.get_absolute_url()}steps/{step}/"


def test_registering_a_company_leads_to_the_first_step_of_its_draft(sweden, client):
    client.force_login(User.objects.for_email("founder@new.example"))
    given = {"name": "New Power", "tso": "SE", "purpose": "brp"}
    page = client.post("/start/", given, follow=True)
    draft = Application.objects.get(party__name="New Power", role="brp", state="draft")
    assert page.redirect_chain == [(step_url(draft, "company"), 302)]
    assert "name" in client.post("/start/", given | {"name": "NEW power"}).context["form"].errors


def test_a_service_provider_registers_without_an_application(sweden):
    given = {"name": "Helpers", "tso": "SE", "purpose": "service_provider"}
    assert sweden.api("Alpha").post("/api/v1/companies/", given).status_code == 201
    party = Party.objects.get(name="Helpers")
    assert (party.is_service_provider, party.applications.count()) == (True, 0)
    assert todo_kinds(party.memberships.get().actor("Test")) == []


def test_a_step_keeps_a_wrong_answer_and_shows_its_problem(sweden):
    actor, draft = sweden.applicant("Alpha")
    browser, url = browser_of(actor), step_url(draft, "company")
    assert "Fill this in" not in browser.get(url).text

    page = browser.post(url, {"country": "SE", "company_number": "123456-7898"}, follow=True)

    assert page.redirect_chain == [(f"{url}?checked", 302)]
    assert 'value="123456-7898"' in page.text
    assert "its check digit does not fit" in page.text
    assert "Fill this in" in page.text


def test_a_step_that_is_right_leads_to_the_next_and_leaves_the_others_alone(denmark):
    case = Case(denmark)
    browser, before = browser_of(case.actor), case.stored.answers
    contact = {key: before[key] for key in ("contact_email", "contact_phone")}
    response = browser.post(step_url(case.stored, "contact"), contact | {"contact_name": "Desk"})
    assert response.url == step_url(case.stored, "payment")
    assert case.stored.answers == before | {"contact_name": "Desk"}
    assert browser.get(step_url(case.stored, "requirements")).status_code == 404


def test_the_api_keeps_a_wrong_answer_and_what_is_left_out(norway):
    case = Case(norway)
    path = f"/api/v1/applications/{case.stored.pk}/answers/"
    items = api_of(case.actor).post(path, {"iban": "NO12"}, format="json").json()["items"]
    assert [(i["key"], i["answer"]) for i in items if i["problem"]] == [("iban", "NO12")]


@pytest.mark.rule("QUAL-1")
def test_an_application_is_sent_only_when_complete_and_then_in_stored_form(sweden, door):
    case = Case(sweden, company_number="123456-7898", bic="")
    said = door(case.actor, APPLICATIONS, "submit", case.stored)[""]
    assert ("Company number: " in said, "BIC: Fill this in" in said) == (True, True)
    assert case.stored.state == "draft"

    case.save(company_number="123456-7897", bic="demo se 00")
    assert door(case.actor, APPLICATIONS, "submit", case.stored, message="Here it is") == {}
    answers = case.stored.answers
    assert (answers["company_number"], answers["bic"]) == ("1234567897", "DEMOSE00")
    assert "Here it is" in sweden.browser().get(case.stored.get_absolute_url()).text
    with pytest.raises(Conflict):
        case.save(bic="DEMOSE01")


@pytest.mark.rule("QUAL-3")
def test_a_norwegian_bsp_with_another_brp_has_to_attach_their_agreement(norway):
    case = Case(norway).save(balance_responsibility="agreement")
    with pytest.raises(Refused, match=r"Agreement with the BRP: Attach.*QUAL-3"):
        case.send()
    assert case.save({"brp_agreement": document()}).send().stored.state == "submitted"


@pytest.mark.rule("QUAL-1")
def test_a_certificate_is_judged_on_the_day_of_the_first_sending(sweden):
    case = Case(sweden).save(dates={CERTIFICATE: TWO_MONTHS_AGO})
    with pytest.raises(Refused, match="at most 2 months old"):
        case.send(at(days(1)))
    case.send().ask().send(at(days(40))).approve(at(days(90)))
    assert (case.stored.state, case.stored.received_at) == ("approved", NOW)


@pytest.mark.rule("QUAL-1")
def test_after_a_rejection_the_certificate_is_judged_anew(sweden):
    case, later = Case(sweden).save(dates={CERTIFICATE: TWO_MONTHS_AGO}), at(days(1))
    with pytest.raises(Refused, match="Attach one from 2026-04-26"):
        case.send().reject().send(later)
    case.save({CERTIFICATE: document(dated=date(2026, 4, 26))}, now=later).send(later)
    assert (case.stored.received_at, case.stored.reason) == (later, "")


def test_a_new_file_replaces_the_old_one_and_does_not_inherit_its_date(sweden, door):
    case = Case(sweden)
    assert door(case.actor, APPLICATIONS, "answers", case.stored, **{CERTIFICATE: upload()}) == {}
    kept = Attachment.objects.filter(purpose=CERTIFICATE).order_by("pk")
    assert [(a.name, a.dated, a.replaced_at) for a in kept] == [
        (f"{CERTIFICATE}.pdf", TODAY, NOW),
        ("proof.pdf", None, None),
    ]
    assert "Give the date" in case.entries()[CERTIFICATE].problem

    door(case.actor, APPLICATIONS, "answers", case.stored, **{f"{CERTIFICATE}_dated": "2026-06-01"})
    assert case.entries()[CERTIFICATE].document.dated == date(2026, 6, 1)
    assert case.entries()["settlement_proof"].document.dated == TODAY


@pytest.mark.parametrize(
    ("content", "dated", "field"),
    [
        (b"", "2026-06-25", "settlement_proof"),
        (b"%PDF", "2026-06-26", "settlement_proof_dated"),
        (b"%PDF", "soon", "settlement_proof_dated"),
    ],
)
def test_a_bad_document_is_named_and_nothing_is_saved(sweden, door, content, dated, field):
    case = Case(sweden)
    given = {
        "contact_name": "Changed",
        CERTIFICATE: upload(),
        "settlement_proof": upload(content=content),
        "settlement_proof_dated": dated,
    }
    assert list(door(case.actor, APPLICATIONS, "answers", case.stored, **given)) == [field]
    assert case.stored.answers["contact_name"] == "Market desk"
    assert list(Attachment.objects.values_list("replaced_at", flat=True)) == [None] * 3


@pytest.mark.parametrize("key", ["trading_licence", CERTIFICATE])
def test_an_answer_to_what_is_not_asked_in_words_is_refused(sweden, key):
    with pytest.raises(Refused, match="does not ask for that"):
        Case(sweden).save(**{key: "yes"})


def test_a_company_has_one_open_application_for_a_role(sweden, door):
    case = Case(sweden)
    assert list(door(case.actor, APPLICATIONS, "new", role="bsp")) == ["role"]
    assert door(case.actor, APPLICATIONS, "new", role="brp") == {}
    carried = case.party.applications.get(role="brp").answers
    assert carried == {k: v for k, v in case.stored.answers.items() if k != "first_day"}
    case.admit()
    assert "already have an agreement" in door(case.actor, APPLICATIONS, "new", role="bsp")["role"]


def test_answers_carry_over_to_another_tso_for_the_same_administrator_alone(
    sweden, norway, denmark
):
    case = Case(sweden)

    def answers(user, market):
        about = {"name": "Alpha", "purpose": "bsp", "now": NOW}
        return applying.register_company(user=user, tso_id=market.tso.pk, **about)[1].answers

    own = answers(User.objects.get(pk=case.actor.user_id), norway)
    assert own["iban"] == papers.account("SE", case.party.pk % 9_000 + 1)["iban"]
    assert answers(User.objects.for_email("stranger@x.example"), denmark) == {"country": "DK"}


WAYS_TO = {
    "draft": lambda case: case,
    "submitted": lambda case: case.send(),
    "returned": lambda case: case.send().check(iban="Whose?").ask(),
    "rejected": lambda case: case.send().reject(),
    "approved": lambda case: case.send().approve(),
}


@pytest.mark.parametrize(
    ("state", "applicant", "staff"),
    [
        ("draft", ["submit", "withdraw"], []),
        ("submitted", ["withdraw"], ["take", "ask", "reject"]),
        ("returned", ["submit", "withdraw"], ["reject"]),
        ("rejected", ["submit", "withdraw"], []),
        ("approved", ["accept", "withdraw"], ["reject"]),
    ],
)
def test_every_open_state_offers_a_way_on_and_a_way_out(sweden, state, applicant, staff):
    case = WAYS_TO[state](Case(sweden))
    for actor, names in ((case.actor, applicant), (sweden.staff, staff)):
        browser = browser_of(actor)
        buttons = browser.get(case.stored.get_absolute_url()).context["buttons"]
        assert [b.url for b in buttons] == [APPLICATIONS.url(n, case.stored) for n in names]
        assert all(browser.get(button.url).status_code == 200 for button in buttons)
    assert todo_kinds(case.actor) == ([] if state == "submitted" else ["standing.agreement"])

    assert (case.withdraw().stored.state, case.stored.asked) == ("withdrawn", {})
    assert todo_kinds(case.actor) == ["application.missing"]
    assert Case(sweden, actor=case.actor).admit().party.is_bsp


def test_a_withdrawn_application_leaves_the_queue_and_stays_closed(sweden, door):
    case = Case(sweden).send()
    assert door(case.actor, APPLICATIONS, "withdraw", case.stored) == {}
    assert (case.stored.state, case.stored.due_at) == ("withdrawn", None)
    assert sweden.api().get("/api/v1/queue/").json()["results"] == []
    assert "already closed" in door(case.actor, APPLICATIONS, "withdraw", case.stored)[""]
    assert "cannot be changed" in door(case.actor, APPLICATIONS, "submit", case.stored)[""]
