"""What an application can and cannot do to a company's codes and bank account."""

import pytest

from portal.applications.commands import APPLICATIONS
from portal.applications.dossier import IN_ORDER
from portal.core.refusals import Refused
from portal.parties.bank import request_bank_change, stop_bank_change
from portal.sandbox import papers
from tests.market import NOW
from tests.portal.applications.cases import Case

OTHER = papers.details("SE", 9_900)
OTHER_ACCOUNT = papers.account("SE", 9_900)


def accounts(case):
    return [(account.iban, account.state) for account in case.party.bank_accounts.all()]


def test_a_second_application_does_not_ask_for_the_account_or_change_it(sweden, door):
    first = Case(sweden).admit()
    second = Case(sweden, role="brp", actor=first.actor)
    assert not {"iban", "bic"} & set(second.entries())
    with pytest.raises(Refused, match="does not ask"):
        second.save(**OTHER_ACCOUNT)
    door(first.actor, APPLICATIONS, "answers", second.stored, **OTHER_ACCOUNT)

    sweden.fill(first.actor, second.stored)
    second.admit()

    assert accounts(first) == [(first.entries()["iban"].answer, "active")]
    assert "iban" not in second.entries()


def test_of_two_applications_side_by_side_the_first_accepted_gives_the_account(sweden):
    first = Case(sweden).send().approve()
    second = Case(sweden, role="brp", actor=first.actor, **OTHER_ACCOUNT).send().approve()
    first.accept()
    second.accept()
    assert accounts(first) == [(first.stored.answers["iban"], "active")]
    assert "iban" not in second.entries()


@pytest.mark.parametrize("is_stopped", [False, True])
def test_an_application_does_not_push_through_a_change_without_its_second_user(sweden, is_stopped):
    actor = sweden.actor("Alpha")
    case = Case(sweden, actor=actor, **OTHER_ACCOUNT).send().approve()
    change = request_bank_change(actor=actor, now=NOW, **OTHER_ACCOUNT)
    if is_stopped:
        stop_bank_change(actor=actor, account_id=change.pk, now=NOW)
    assert accounts(case.accept()) == [(change.iban, "rejected" if is_stopped else "waiting")]


def test_after_an_approval_is_taken_back_account_and_number_can_be_corrected(sweden):
    case = Case(sweden).send().approve().reject("It is another company's account")
    assert (accounts(case), case.party.company_number) == ([], "")

    case.save(company_number=OTHER["company_number"], iban=OTHER["iban"]).send()
    assert [key for key, entry in case.entries().items() if not entry.verdict] == [
        *("company_number", "iban")
    ]
    case.approve().accept()
    assert accounts(case) == [(OTHER["iban"], "active")]
    assert case.party.company_number == OTHER["company_number"]


def test_a_withdrawn_approval_leaves_no_account_behind(sweden):
    actor = Case(sweden).send().approve().withdraw().actor
    again = Case(sweden, actor=actor, **OTHER).admit()
    assert accounts(again) == [(OTHER["iban"], "active")]


def test_a_second_application_cannot_turn_the_company_into_another(sweden):
    first = Case(sweden).admit()
    known = first.party.company_number
    second = Case(sweden, role="brp", actor=first.actor, company_number=OTHER["company_number"])
    with pytest.raises(Refused, match=f"knows the company as {known}"):
        second.send()
    second.save(company_number=f"{known[:6]}-{known[6:]}").send().approve().withdraw()
    assert first.party.company_number == known


def test_nor_can_one_that_was_sent_before_the_first_was_approved(sweden):
    first = Case(sweden).send()
    second = Case(sweden, role="brp", actor=first.actor, **OTHER).send()
    first.approve()
    with pytest.raises(Refused, match="knows the company as"):
        second.approve()
    second.reject()
    assert first.party.company_number == first.stored.answers["company_number"]


@pytest.mark.parametrize("key", ["company_number", "market_code"])
def test_a_code_belongs_to_one_company_until_its_approval_lapses(sweden, door, key):
    first = Case(sweden, "First", **{key: OTHER[key]}).send().approve()
    typed = f"{OTHER[key][:6]}-{OTHER[key][6:]}"
    second = Case(sweden, "Second", **{key: typed}).send().check(IN_ORDER)

    errors = door(sweden.staff, APPLICATIONS, "approve", second.stored)
    assert "already belongs to First" in " ".join(errors.values())
    assert (second.stored.state, second.party.address) == ("submitted", "")

    first.withdraw()
    assert getattr(second.approve().party, key) == OTHER[key]


def test_the_same_company_can_be_admitted_by_two_tsos(sweden, norway):
    cases = [Case(market, **OTHER).admit() for market in (sweden, norway)]
    assert [case.party.company_number for case in cases] == [OTHER["company_number"]] * 2
