from functools import partial

import pytest

from portal.collateral.commands import DEPOSITS, REQUIREMENTS
from portal.collateral.models import Deposit, Release, Requirement, euros
from portal.collateral.operations import confirm_deposit, register_deposit
from portal.core.models import Notification
from portal.core.refusals import Refused
from tests.entry import TODAY, at, days, document
from tests.market import NOW, listed
from tests.portal.applications.cases import upload
from tests.portal.collateral.sums import Sums
from tests.portal.runs.test_races import together

GUARANTEE = {"role": "brp", "kind": "guarantee", "amount": "40 000,50", "reference": "Bank 1"}


def waiting_guarantee(sums, last_day=TODAY):
    given = {"kind": "guarantee", "amount_cents": 4_000_000, "reference": "Bank 1"}
    return register_deposit(
        actor=sums.actor, role="brp", last_day=last_day, document=document(), now=NOW, **given
    )


@pytest.mark.rule("QUAL-2")
def test_a_brps_requirement_is_at_least_40_000_euros(sweden, door):
    party = Sums(sweden).party
    given = {"role": "brp", "first_day": str(TODAY), "reason": "Assessed"}
    require = partial(door, sweden.staff, REQUIREMENTS, "new", party)
    assert list(require(amount="39999.99", **given)) == ["amount"]
    assert list(require(amount="40000", **given | {"first_day": str(days(-1))})) == ["first_day"]
    assert list(require(amount="40000", **given | {"role": "bsp"})) == ["role"]
    assert require(amount="40000", **given) == {}
    assert Requirement.objects.get().amount_cents == 4_000_000
    assert Notification.objects.get(key__startswith="collateral.required").party_id == party.pk


def test_denmark_takes_no_collateral_and_offers_no_button(denmark, door):
    sums = Sums(denmark)
    with pytest.raises(Refused, match="take no collateral"):
        sums.require(40_000)
    assert list(door(sums.actor, DEPOSITS, "new", **GUARANTEE)) == ["role"]
    assert denmark.browser("Alpha").get("/deposits/").context["buttons"] == []
    assert sums.step() is None


@pytest.mark.parametrize(
    ("wrong", "field"),
    [
        ({"amount": "0"}, "amount"),
        ({"amount": "0.001"}, "amount"),
        ({"last_day": ""}, "last_day"),
        ({"last_day": "2026-06-24"}, "last_day"),
        ({"document": ""}, "document"),
        ({"document_dated": "2026-06-26"}, "document_dated"),
    ],
)
def test_a_guarantee_needs_a_sum_its_document_and_a_last_day(sweden, door, wrong, field):
    given = GUARANTEE | {"last_day": str(TODAY), "document": upload()} | wrong
    assert list(door(Sums(sweden).actor, DEPOSITS, "new", **given)) == [field]
    assert not Deposit.objects.exists()


@pytest.mark.rule("COL-3")
def test_a_deposit_counts_once_staff_have_confirmed_it(sweden, door):
    sums = Sums(sweden).require(40_000)
    given = GUARANTEE | {"last_day": str(TODAY), "document": upload()}
    assert door(sums.actor, DEPOSITS, "new", **given) == {}
    deposit = Deposit.objects.get()
    confirm = partial(door, sweden.staff, DEPOSITS, "confirm", deposit)

    def position():
        (row,) = listed(sweden.api("Alpha"), "collateral/")
        return [row[f"{what}_amount"] for what in ("posted", "unconfirmed", "lacking")]

    assert (position(), sums.step().state) == (["0.00", "40000.50", "40000.00"], "waiting")
    assert list(confirm(first_day=str(days(1)))) == ["first_day"]
    assert confirm(first_day=str(TODAY)) == {}
    assert (position(), sums.step().state) == (["40000.50", "0.00", "0.00"], "done")
    assert "no longer waiting" in confirm(first_day=str(TODAY))[""]
    assert "proof.pdf" in sweden.browser().get(deposit.get_absolute_url()).text
    assert "Met" in sweden.browser().get("/collateral/").text


def test_a_guarantee_that_expires_unconfirmed_is_the_partys_turn_again(sweden):
    sums = Sums(sweden).require(40_000)
    deposit = waiting_guarantee(sums)
    assert sums.states(0, 1) == ["waiting", "yours"]
    with pytest.raises(Refused, match="has expired"):
        confirm_deposit(actor=sweden.staff, deposit_id=deposit.pk, first_day=TODAY, now=at(days(1)))


def test_a_withdrawn_or_rejected_deposit_has_never_counted(sweden, door):
    sums = Sums(sweden).require(40_000)
    unconfirmed, confirmed = waiting_guarantee(sums), sums.post(40_000)
    assert door(sums.actor, DEPOSITS, "withdraw", unconfirmed) == {}
    assert door(sweden.staff, DEPOSITS, "reject", confirmed, reason="It never came") == {}
    assert [deposit.state for deposit in Deposit.objects.all()] == ["rejected", "withdrawn"]
    assert sums.step().state == "yours"
    assert "It never came" in sweden.browser("Alpha").get(confirmed.get_absolute_url()).text


@pytest.mark.rule("COL-3")
def test_only_the_excess_is_released(sweden, door):
    sums = Sums(sweden).require(40_000)
    small, large = sums.post(5_000), sums.post(45_000)
    release = partial(door, sweden.staff, DEPOSITS, "release")
    assert euros(1_000_000) in release(large, amount="10000.01")["amount"]
    assert list(release(small, amount="5000.01")) == ["amount"]
    assert (release(small, amount="5000"), release(large, amount="5000")) == ({}, {})
    assert list(release(large, amount="0.01")) == ["amount"]
    assert [deposit.state for deposit in Deposit.objects.all()] == ["confirmed", "released"]
    assert sums.step().state == "done"
    assert [button.label for button in DEPOSITS.buttons(sweden.staff, large)] == ["Release"]
    assert "partly released" in door(sweden.staff, DEPOSITS, "reject", large, reason="No")[""]


@pytest.mark.rule("COL-3")
def test_a_higher_requirement_that_is_set_for_later_is_no_excess(sweden):
    sums = Sums(sweden).require(40_000).require(48_000, since=10)
    deposit = sums.post(50_000)
    with pytest.raises(Refused, match="COL-3"):
        sums.release(deposit, 2_000.01)
    assert sums.release(deposit, 2_000).releases.get().amount_cents == 200_000


def test_collateral_in_one_role_does_not_secure_the_other(sweden):
    bsp, brp = Sums(sweden, "bsp").require(1), Sums(sweden, "brp").require(40_000)
    brp.post(90_000)
    assert (bsp.step().state, brp.step().state) == ("yours", "done")


@pytest.mark.postgres
@pytest.mark.django_db(transaction=True)
def test_simultaneous_releases_cannot_take_the_same_excess(sweden):
    sums = Sums(sweden).require(40_000)
    deposits = [sums.post(25_000), sums.post(25_000)]
    results = together(*(partial(sums.release, deposit, 10_000) for deposit in deposits))
    assert sum(isinstance(result, Refused) for result in results) == 1
    assert Release.objects.get().amount_cents == 1_000_000
