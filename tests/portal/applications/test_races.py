"""Answers that really arrive together, each on a connection of its own."""

from functools import partial

import pytest

from portal.applications import applying, reviewing
from portal.applications.dossier import IN_ORDER
from portal.applications.models import Application
from portal.core.models import Attachment
from portal.core.refusals import Refused
from tests.market import NOW
from tests.portal.applications.cases import Case
from tests.portal.runs.test_races import together

pytestmark = [pytest.mark.postgres, pytest.mark.django_db(transaction=True)]


def refusals(operation, actor, cases, **given):
    calls = [
        partial(operation, actor=actor, application_id=case.stored.pk, now=NOW, **given)
        for case in cases
    ]
    return sum(isinstance(result, Refused) for result in together(*calls))


def test_simultaneous_approvals_and_acceptances_count_once(sweden):
    reviewing.publish_agreement_text(actor=sweden.staff, role="bsp", text="Terms", now=NOW)
    case = Case(sweden).send().check(IN_ORDER)
    assert refusals(reviewing.approve_application, sweden.staff, [case] * 3) == 2
    assert Attachment.objects.filter(purpose="agreement").count() == 1
    assert refusals(applying.accept_agreement, case.actor, [case] * 3, accept=True) == 2
    assert (case.party.agreements.count(), case.party.bank_accounts.count()) == (1, 1)


def test_of_two_companies_with_one_number_only_one_is_approved(sweden):
    reviewing.publish_agreement_text(actor=sweden.staff, role="bsp", text="Terms", now=NOW)
    cases = [Case(sweden, n, company_number="123456-7897").send().check(IN_ORDER) for n in "AB"]
    assert refusals(reviewing.approve_application, sweden.staff, cases) == 1
    assert Application.objects.filter(state="approved").count() == 1
