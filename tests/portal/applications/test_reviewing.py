import hashlib
from datetime import UTC, datetime, timedelta

import pytest

from portal.applications import progress, reviewing
from portal.applications.commands import AGREEMENT_TEXTS, APPLICATIONS
from portal.applications.dossier import IN_ORDER
from portal.core import attachments
from portal.core.access import Right
from portal.core.models import AuditEntry, Notification
from portal.core.refusals import Conflict, Refused
from portal.parties.mail import mail_notifications
from portal.parties.users import add_staff
from tests.entry import TODAY, at, days, document
from tests.market import NOW
from tests.portal.applications.cases import SECOND, Case, api_of, browser_of, todo_kinds

# The ends of 23 July and 20 August, 28 and 56 days after the sending.
GAPS_DUE = datetime(2026, 7, 23, 22, tzinfo=UTC)
DECISION_DUE = datetime(2026, 8, 20, 22, tzinfo=UTC)


def verdicts(case):
    return {key: entry.verdict for key, entry in case.entries().items() if entry.verdict}


def summary(action):
    return AuditEntry.objects.filter(action=action).latest("pk").summary


def test_a_case_goes_to_who_first_works_on_it_until_a_colleague_takes_it(sweden, door):
    case = Case(sweden).send().check()
    assert case.stored.taken_by == sweden.staff.name
    colleague = add_staff(
        actor=sweden.staff, email="second@se.example", rights=Right.values, now=NOW
    ).actor("Test")
    assert door(colleague, APPLICATIONS, "take", case.stored) == {}
    assert case.check().stored.taken_by == "second@se.example"


def test_what_is_lacking_has_to_be_named(sweden, door):
    case = Case(sweden).send()
    given = {"bic": "in_order", "iban": "lacking"}
    assert list(door(sweden.staff, APPLICATIONS, "check", case.stored, **given)) == ["iban_note"]
    assert verdicts(case) == {}
    assert list(door(sweden.staff, APPLICATIONS, "ask", case.stored)) == ["reason"]
    assert list(door(sweden.staff, APPLICATIONS, "reject", case.stored)) == ["reason"]
    assert case.stored.state == "submitted"


def test_an_item_with_a_note_is_not_passed_with_the_rest(sweden, door):
    case = Case(sweden).send()
    given = {"iban_note": "Whose account?", "rest_in_order": True}
    assert door(sweden.staff, APPLICATIONS, "check", case.stored, **given) == {}
    assert verdicts(case) == dict.fromkeys(case.entries(), "in_order") | {"iban": "lacking"}


def test_after_a_request_staff_check_only_what_was_lacking_or_has_changed(sweden, door):
    case = Case(sweden).send().check(IN_ORDER, settlement_proof="Unsigned", bic="Which bank?")
    assert door(sweden.staff, APPLICATIONS, "ask", case.stored, reason="Two things") == {}
    page = browser_of(case.actor).get(case.stored.get_absolute_url())
    assert all(said in page.text for said in ("Two things", "Unsigned", "Which bank?"))

    case.save({"settlement_proof": document()}, contact_name="Night desk")
    page = browser_of(case.actor).get(APPLICATIONS.url("submit", case.stored))
    assert "you have not changed them: BIC." in page.text
    case.send()
    assert set(case.entries()) - set(verdicts(case)) == {"settlement_proof", "bic", "contact_name"}
    said = door(sweden.staff, APPLICATIONS, "approve", case.stored)[""]
    assert "Not yet: Contact; BIC; Proof of settlement readiness." in said


@pytest.mark.parametrize("change", [{"documents": document()}, {"dates": days(-1)}])
def test_a_verdict_does_not_outlive_the_document_or_date_that_it_was_on(sweden, change):
    case = Case(sweden).send().check(IN_ORDER).ask()
    case.save(**{what: {"settlement_proof": new} for what, new in change.items()}).send()
    assert set(case.entries()) - set(verdicts(case)) == {"settlement_proof"}
    assert AuditEntry.objects.filter(action="application.changed").count() == 1


def test_notes_and_unsent_verdicts_never_reach_the_applicant(sweden, door, mailoutbox):
    case = Case(sweden).send().check(IN_ORDER, iban="Hush verdict")
    assert door(sweden.staff, APPLICATIONS, "note", case.stored, text="Hush note") == {}
    assert door(sweden.staff, APPLICATIONS, "message", case.stored, text="Open word") == {}
    own = case.stored.get_absolute_url()
    staff_reads = sweden.browser().get(own).text + sweden.api().get(f"/api/v1{own}").text
    assert (staff_reads.count("Hush verdict"), staff_reads.count("Hush note")) == (2, 2)

    def applicant_reads():
        mail_notifications(NOW)
        browser, api = browser_of(case.actor), api_of(case.actor)
        shared = (own, "/applications/", "/history/", "/notifications/")
        pages = [browser.get(url) for url in ("/", APPLICATIONS.url("withdraw", case.stored))]
        pages += [*map(browser.get, shared), *(api.get(f"/api/v1{url}") for url in shared)]
        assert {page.status_code for page in pages} == {200}
        mails = [mail.body for mail in mailoutbox if case.actor.name in mail.to]
        return " ".join([*(page.text for page in pages), *mails])

    read = applicant_reads()
    assert "Open word" in read
    assert [word for word in ("Hush", "in_order", "Checked items") if word in read] == []
    case.approve()
    assert "Hush" not in applicant_reads() + case.paper("decision")


def test_a_message_tells_the_other_side(sweden, door):
    case = Case(sweden).send()
    assert list(door(case.actor, APPLICATIONS, "message", case.stored, text=" ")) == ["text"]
    for actor in (case.actor, sweden.staff):
        assert door(actor, APPLICATIONS, "message", case.stored, text="Hello") == {}
    told = Notification.objects.filter(key__startswith="message:").order_by("pk")
    assert [notification.party_id for notification in told] == [None, case.party.pk]


@pytest.mark.rule("QUAL-4")
@pytest.mark.parametrize(
    ("answer", "action", "due", "label"),
    [
        ("ask", "returned", GAPS_DUE, "Thu 23 Jul 24:00"),
        ("approve", "approved", DECISION_DUE, "Thu 20 Aug 24:00"),
        ("reject", "rejected", DECISION_DUE, "Thu 20 Aug 24:00"),
    ],
)
def test_an_answer_is_late_from_its_deadlines_own_instant(norway, answer, action, due, label):
    getattr(Case(norway, "Early").send(), answer)(now=due - SECOND)
    assert "deadline" not in summary(f"application.{action}")
    getattr(Case(norway, "Late").send(), answer)(now=due)
    assert f"after the deadline of {label} (QUAL-4)" in summary(f"application.{action}")


@pytest.mark.rule("QUAL-4")
def test_the_deadline_moves_to_the_decision_once_all_is_in_order(norway):
    case = Case(norway).send()
    assert case.stored.due_at == GAPS_DUE
    assert "missing by Thu 23 Jul 24:00" in progress.status_text(case.stored)
    assert case.check(IN_ORDER).stored.due_at == DECISION_DUE
    assert "complete, and decides by Thu 20 Aug 24:00" in progress.status_text(case.stored)
    assert case.check(IN_ORDER, bic="Which?").stored.due_at == GAPS_DUE
    assert case.ask().stored.due_at is None
    assert case.send(at(days(10))).stored.decision_due_at == DECISION_DUE + timedelta(days=10)


@pytest.mark.parametrize("decision_days", [14, 28])
def test_a_short_time_to_decide_does_not_make_an_application_complete(sweden, decision_days):
    sweden.set_parameter("decision_days", decision_days)
    sent = Case(sweden).send().stored
    assert sent.due_at == GAPS_DUE - timedelta(days=28 - decision_days)
    assert "found the application complete" not in progress.status_text(sent)


@pytest.mark.rule("QUAL-4")
def test_staff_are_reminded_once_five_days_before_each_deadline(sweden):
    case, lead = Case(sweden).send(), timedelta(days=5)

    def reminders_by(now):
        progress.remind_staff(now)
        return Notification.objects.filter(key__startswith="application.due", party_id=None).count()

    assert progress.next_reminder(NOW) == GAPS_DUE - lead
    times = (GAPS_DUE - lead - SECOND, GAPS_DUE - lead, GAPS_DUE)
    assert [reminders_by(now) for now in times] == [0, 1, 1]
    assert progress.next_reminder(GAPS_DUE - lead) is None
    case.check(IN_ORDER)
    assert [reminders_by(DECISION_DUE - lead - early) for early in (SECOND, 0 * SECOND)] == [1, 2]


def test_an_approval_waits_for_a_text_and_offers_the_latest(sweden, door):
    case = Case(sweden).send().check(IN_ORDER)
    assert "no agreement text" in door(sweden.staff, APPLICATIONS, "approve", case.stored)[""]
    assert "agreement_text.missing" in todo_kinds(sweden.staff)
    assert case.party.company_number == ""

    for text in ("Old words", "# Scope\nNew words #set $x$ *as typed*"):
        assert door(sweden.staff, AGREEMENT_TEXTS, "new", role="bsp", text=text) == {}
    assert "agreement_text.missing" not in todo_kinds(sweden.staff)
    assert door(sweden.staff, APPLICATIONS, "approve", case.stored, reason="Welcome") == {}
    reviewing.publish_agreement_text(actor=sweden.staff, role="bsp", text="Later words", now=NOW)

    assert "BSP agreement, version 2 Scope New words #set $x$ *as typed*" in case.paper("agreement")
    assert "Reason Welcome" in case.paper("decision")
    assert "New words" in browser_of(case.actor).get(APPLICATIONS.url("accept", case.stored)).text


@pytest.mark.parametrize("country", ["sweden", "norway", "denmark"])
@pytest.mark.parametrize(
    ("role", "named", "agreement"),
    [
        ("bsp", "balancing service provider", "BSP agreement"),
        ("brp", "balance responsible party", "Balance agreement"),
    ],
)
def test_the_papers_name_the_company_and_its_role(request, country, role, named, agreement):
    market = request.getfixturevalue(country)
    case = Case(market, "Älv & Sjø", role).send().approve()
    assert f"{market.tso.name} approves Älv & Sjø as a {named}." in case.paper("decision")
    assert agreement in case.paper("agreement")
    assert case.stored.answers["company_number"] in case.paper("agreement")


def test_a_rejection_gives_its_reasons_on_paper_and_takes_the_agreement_back(sweden, door):
    case = Case(sweden).send().approve().reject().send().check(IN_ORDER, iban="Not yours")
    assert door(sweden.staff, APPLICATIONS, "reject", case.stored, reason="Wrong account") == {}
    assert "rejects the application of Alpha" in case.paper("decision")
    assert "Reason Wrong account What is lacking IBAN: Not yours" in case.paper("decision")
    assert not attachments.current(case.stored).filter(purpose="agreement").exists()
    with pytest.raises(Conflict):
        case.accept()
    assert "Wrong account" not in case.send().approve().paper("decision")


def test_acceptance_is_recorded_with_the_digest_of_the_file_that_was_offered(sweden, door):
    case = Case(sweden).send().approve()
    offered = attachments.current(case.stored).get(purpose="agreement")
    file = browser_of(case.actor).get(offered.get_absolute_url()).content
    assert list(door(case.actor, APPLICATIONS, "accept", case.stored)) == ["accept"]
    assert not case.party.is_bsp

    assert door(case.actor, APPLICATIONS, "accept", case.stored, accept=True) == {}

    assert summary("application.accepted").endswith(hashlib.sha256(file).hexdigest())
    agreement = case.party.agreements.get()
    assert (agreement.accepted_by, agreement.accepted_at) == (case.actor.name, NOW)
    assert (agreement.first_day, case.party.is_bsp) == (TODAY, True)
    with pytest.raises(Conflict):
        case.reject()


@pytest.mark.parametrize(("planned", "begins"), [(2, 3), (4, 4)])
def test_an_agreement_begins_as_planned_or_on_acceptance_if_later(sweden, planned, begins):
    case = Case(sweden, first_day=str(days(planned))).send().approve().accept(at(days(3)))
    assert case.party.agreements.get().first_day == days(begins)


def test_staff_cannot_answer_a_draft(sweden):
    case = Case(sweden)
    for answer in (case.take, case.check, case.ask, case.reject, case.approve):
        with pytest.raises(Refused, match="not waiting for you"):
            answer()
