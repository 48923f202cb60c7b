"""Which of the five rights each change takes."""

from contextlib import suppress
from dataclasses import replace
from inspect import signature

import pytest
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.urls import reverse

from portal.core.access import ALL_RIGHTS, Right
from portal.core.imports import operations as imports
from portal.markets import events, prices, registers, terms
from portal.parties import agreements, bank, delegations, operations, tokens, users
from portal.positions import volumes
from portal.runs import operations as runs
from tests.market import DAY, NOW, PRICES
from tests.portal.parties.people import EVERY_RIGHT, api_of, browser_of, invite

OF_STAFF = {
    "trade": [events.record_event, events.withdraw_event],
    "resources": [
        *(operations.register_party, operations.change_roles, operations.rename_party),
        *(operations.change_contact, operations.change_identity, agreements.record_agreement),
        *(agreements.give_notice, agreements.withdraw_notice),
    ],
    "finance": [
        *(prices.edit_prices, volumes.edit_volumes, runs.start_run, runs.start_waiting_runs),
        *(imports.upload_files, imports.confirm_import, imports.discard_import),
        *(imports.undo_import, imports.import_at_once),
        *(bank.verify_bank_change, bank.stop_bank_change),
    ],
    "administer": [
        *(terms.change_tso, terms.add_rulebook, terms.withdraw_rulebook, terms.set_parameter),
        *(terms.confirm_parameter, terms.withdraw_parameter, registers.change_billing),
        *(registers.require_second_factor, registers.save_grid_area, registers.remove_grid_area),
        *(registers.save_data_provider, registers.remove_data_provider, users.add_user),
        *(users.add_staff, users.change_rights, users.remove_user, users.reset_second_factor),
        *(users.restore_administrator, tokens.issue_token, delegations.end_delegation),
    ],
}
OF_COMPANIES = {
    "finance": [
        *(runs.check_statement, bank.request_bank_change, bank.confirm_bank_change),
        bank.stop_bank_change,
    ],
    "administer": [
        *(operations.rename_party, operations.change_contact, agreements.give_notice),
        *(agreements.withdraw_notice, users.add_user, users.change_rights, users.remove_user),
        *(tokens.issue_token, delegations.delegate, delegations.end_delegation),
    ],
}


def lets_in(operation, actor, **known):
    """Its other arguments are None, on which it may fail once it has let the actor in."""
    known |= {"actor": actor, "now": NOW, "day": DAY, "kind": "market-data"}
    with suppress(Exception), transaction.atomic():
        try:
            operation(**{name: known.get(name) for name in signature(operation).parameters})
        except PermissionDenied:
            return False
        transaction.set_rollback(True)
    return True


@pytest.mark.parametrize(("party", "needs"), [(None, OF_STAFF), ("Alpha", OF_COMPANIES)])
def test_each_operation_takes_its_right_and_no_other_will_do(sweden, party, needs):
    actor, upload = sweden.actor(party), sweden.preview(PRICES)
    for right, some in needs.items():
        only = replace(actor, rights=frozenset({Right.VIEW, Right(right)}))
        all_but = replace(actor, rights=ALL_RIGHTS - {right})
        for operation in some:
            answers = [lets_in(operation, who, import_id=upload.pk) for who in (only, all_but)]
            assert answers == [True, False], operation.__name__


def test_no_right_lets_a_company_do_what_is_for_staff(sweden):
    shared = {operation for some in OF_COMPANIES.values() for operation in some}
    by_record = {imports.confirm_import, imports.discard_import, imports.undo_import}
    for_staff = {operation for some in OF_STAFF.values() for operation in some} - shared - by_record
    actor = sweden.actor("Alpha")
    assert [operation for operation in for_staff if lets_in(operation, actor)] == []


def test_the_page_that_withdraws_an_event_opens_only_to_who_may(sweden):
    period = {"start": NOW, "end": NOW.replace(hour=9)}
    event = events.record_event(
        actor=sweden.staff, zone="SE3", kind="blackout", note="", now=NOW, **period
    )
    url = reverse("markets:withdraw_event", args=[event.pk])
    staff = [invite(sweden, None, f"{right}@x.example", [right]) for right in EVERY_RIGHT]
    assert [browser_of(one).get(url).status_code for one in staff] == [403, 200, 403, 403, 403]


def test_a_missing_right_is_named(sweden):
    answer = api_of(sweden.membership(), rights=["view"]).post("/api/v1/runs/", {"day": DAY})
    assert answer.status_code == 403 and "“finance”" in answer.json()["detail"]
