"""Two BSPs that ask for one metering point at the same moment."""

from functools import partial

import pytest

from portal.core import jobs
from portal.core.models import Import
from portal.core.refusals import Conflict
from portal.resources import tenures
from portal.resources.models import Resource
from tests.portal.resources.registry import HEADER, code, stopped_registry, timeline, whereabouts
from tests.portal.runs.test_races import together


@pytest.fixture
def market(time_machine):
    return stopped_registry(time_machine)


pytestmark = [pytest.mark.postgres, pytest.mark.django_db(transaction=True)]


@pytest.fixture(autouse=True)
def _tests_play_the_worker(monkeypatch):
    monkeypatch.setattr(jobs, "send_task", lambda *arguments: None)


def sheet(point):
    return f"{HEADER}\nUnit {point},{code(point)},,hydro,SE1,Balance,1,1"


@pytest.mark.rule("RES-1")
@pytest.mark.parametrize("importers", [(), ("Flex",), ("Flex", "Rival")])
def test_of_two_bsps_at_once_only_one_gets_the_point(market, importers):
    for point in range(1, 4):
        together(
            *(
                partial(market.apply_upload, market.upload(sheet(point), bsp), bsp)
                if bsp in importers
                else partial(market.unit, f"Unit {point}", point, bsp, confirm=False)
                for bsp in ("Flex", "Rival")
            )
        )

        assert whereabouts(point) == [(f"Unit {point}", 0, None)]
    assert Resource.objects.count() == 3
    assert set(Import.objects.values_list("state", flat=True)) <= {"applied", "refused"}


def test_of_a_yes_and_a_withdrawal_at_once_only_one_counts(market):
    mill = market.unit()
    change = market.ask(mill, "Other", 5)

    answers = together(
        partial(market.confirm, change),
        partial(market.do, "Flex", tenures.withdraw_tenure, tenure_id=change.pk),
    )

    assert sum(isinstance(answer, Conflict) for answer in answers) == 1
    assert len(timeline(mill)) == (1 if isinstance(answers[0], Conflict) else 2)
