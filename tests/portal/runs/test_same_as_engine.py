"""A basis that goes through the portal day by day comes out as the engine settles it whole."""

import csv
import io
import zipfile
from collections import Counter
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from random import Random

import pytest

from portal.runs.stored import unpack_details
from settlement.basis.read import read_basis
from settlement.basis.write import basis_files
from settlement.engine import settle
from settlement.periods import days_touched, delivery_day, to_instant
from settlement.reading.sources import Source, sources_at
from settlement.rulebooks import get_rulebook
from settlement.writing.result import result_files
from tests import bases
from tests.market import Market
from tests.settlement.random_bases import random_basis
from tests.shared_files import shared

CASES = [
    *("dk-2020/annex-examples", "dk-2020/mixed-autumn-clock-change", "dk-2020/two-prices"),
    *("dk-2025/afrr-sets-the-price", "dk-2025/real-dk1-2025-04"),
    *("no-2026/mixed-spring-clock-change", "no-2026/shortfall-and-failure"),
    *("se-2024/fcr-buyback-and-transfer", "se-2024/fcr-energy", "se-2024/mfrr-energy"),
    *("se-2024/mixed-autumn-clock-change", "se-2024/one-imbalance", "se-2024/real-2026-06-24"),
    *("se-2024/real-se3-2024-10", "se-2027/mixed-winter", "se-2027/zonal-prices"),
]


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def table(content):
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def written(result):
    return {name: b"".join(chunks) for name, chunks in result_files(result).items()}


def download(api, run, name):
    response = api.get(f"/api/v1/runs/{run.pk}/{name}.zip")
    assert response.status_code == 200
    return response.content


def downloaded_basis(api, run):
    source = Source.of_bytes("basis.zip", download(api, run, "basis"))
    return read_basis([source], currency=run.book.currency).basis


def imported(key, basis, files):
    market = Market(key)
    for name, value in basis.parameters.items():
        if get_rulebook(key).parameter(name):
            market.set_parameter(name, value)
    market.store(files)
    return market


def priced_days(basis, rulebook):
    priced = [row for row in basis.day_ahead if row.zone in rulebook.zones]
    return sorted({day for row in priced for day in days_touched(row.start, row.end)})


def settle_days(market, days):
    """Return the days' result files, having checked that they can be computed again.

    Reading each party's part is slow, so that is done on the middle day, which has most context.
    """
    results, staff = [], market.api()
    for day in days:
        run = market.settle(day)
        assert run.state == "done", run.faults
        result = unzipped(download(staff, run, "result"))
        assert written(settle(downloaded_basis(staff, run), run.book)) == result
        lines = table(result["lines.csv"])
        statements = list(run.statements.select_related("party"))
        assert {s.party.name for s in statements} == {line["party"] for line in lines}
        for statement in statements if day == days[len(days) // 2] else ():
            check_own_part(market.api(statement.party.name), statement, lines)
        results.append(result)
    return results


def check_own_part(api, statement, all_lines):
    name, run = statement.party.name, statement.run
    own_lines = [line for line in all_lines if line["party"] == name]
    result = unzipped(download(api, run, "result"))
    assert table(result["lines.csv"]) == own_lines
    assert b"avoided_activation" not in result["prices.csv"]
    assert statement.total_cents == sum(Decimal(line["amount"]) * 100 for line in own_lines)

    own = downloaded_basis(api, run)
    again = [line for line in settle(own, run.book).lines() if line.party == name]
    stored = unpack_details(statement.details, name)
    assert Counter(map(figures_of, again)) == Counter(map(figures_of, stored.lines))
    assert len(stored.lines) == len(own_lines)

    assert set(own.energy.brps) <= {name}
    assert {row.bsp for row in (*own.activations, *own.buybacks, *own.fcr_plans)} <= {name}
    assert all(row.bsp == name or row.w == 0 for row in own.awards)
    assert all(row.bsp == name or row.bsp.startswith("(unnamed") for row in own.availability)
    own_ids = {row.id for row in own.activations}
    for part in stored.adjustments:
        if part.label.startswith("Activation "):
            assert part.label.removeprefix("Activation ").rpartition(",")[0] in own_ids


def figures_of(line):
    return line.zone, line.charge, line.product, line.start, line.quantity, line.amount_cents


def compared(results, days):
    """Sum the figures that the reference cases give, leaving out zeros."""
    found = Counter()
    for result in results:
        for row in (*table(result["prices.csv"]), *table(result["lines.csv"])):
            start = to_instant(datetime.fromisoformat(row["start"]))
            if delivery_day(start) not in days:
                continue
            if "direction" in row:
                prices = (Decimal(row[f"{name}_price"]) for name in ("up", "down", "imbalance"))
                found[row["zone"], start] = (row["direction"], *prices)
            else:
                key = (row["party"], row["zone"], row["charge"], row["product"], start)
                found[key] += Decimal(row["amount"])
    return {key: value for key, value in found.items() if value}


@pytest.mark.rule("PUB-2")
@pytest.mark.parametrize("case", CASES)
def test_a_reference_case_gives_its_expected_result(case):
    folder, rulebook = shared(f"cases/{case}"), get_rulebook(case.split("/")[0])
    basis = read_basis(sources_at(folder / "basis"), currency=rulebook.currency).basis
    files = {path.name: path.read_bytes() for path in (folder / "basis").iterdir()}
    market = imported(rulebook.key, basis, files)
    days = priced_days(basis, rulebook)
    if len(days) > 14:
        days = [days[0], days[26]]  # In October these have a hole and the clock change.

    results = settle_days(market, days)

    expected = {path.name: path.read_bytes() for path in (folder / "expected").iterdir()}
    assert compared(results, days) == compared([expected], days) != {}


def lawful(basis, rulebook):
    """Drop the events that staff could not record, and keep the parameters within the terms."""
    events = [
        row
        for row in basis.events
        if row.event in rulebook.events
        and rulebook.events[row.event].in_season(delivery_day(row.start))
    ]
    parameters = {
        name: value
        for name, value in basis.parameters.items()
        if not rulebook.parameter(name).outside_terms(value)
    }
    return replace(basis, events=tuple(events), parameters=parameters)


def assert_same_as_engine(key, basis):
    rulebook = get_rulebook(key)
    market = imported(key, basis, basis_files(basis))

    results = settle_days(market, priced_days(basis, rulebook))

    whole = written(settle(basis, rulebook))
    for name in ("prices.csv", "lines.csv"):
        by_day = [tuple(row.values()) for result in results for row in table(result[name])]
        assert sorted(by_day) == sorted(tuple(row.values()) for row in table(whole[name]))
    return table(whole["lines.csv"])


@pytest.mark.rule("PUB-2")
@pytest.mark.pitfall("the 25-hour day")
@pytest.mark.parametrize("key", bases.RULEBOOKS)
def test_a_random_basis_around_a_clock_change_gives_the_engines_lines(key):
    basis = random_basis(Random(key), key)

    assert assert_same_as_engine(key, lawful(basis, get_rulebook(key)))


TWO_DAYS = "2026-06-23T00:00 2026-06-25T00:00"


@pytest.mark.parametrize("when", ["2026-06-23T23:45 00:00", "00:00 00:15"])
def test_a_ramp_reaches_over_midnight(when):
    rows = [bases.day_ahead(50, TWO_DAYS), bases.activation("mfrr_up", 12, 80, when)]

    lines = assert_same_as_engine("no-2026", bases.basis("no-2026", *rows))

    assert sum(line["charge"] == "imbalance" for line in lines) == 3


@pytest.mark.parametrize("key", bases.RULEBOOKS)
def test_a_delivery_counts_from_another_day(key):
    rows = [
        bases.day_ahead(50, TWO_DAYS),
        bases.activation("mfrr_up", 12, 80, "2026-06-23T23:00 2026-06-23T23:30", id="A"),
        bases.delivery("A", 2, "00:30 00:45"),
    ]

    assert assert_same_as_engine(key, bases.basis(key, *rows))


@pytest.mark.rule("ENE-4")
def test_a_failure_of_mfrr_d_takes_back_its_week_once():
    fortnight = "2026-06-14T00:00 2026-06-25T00:00"
    rows = [
        bases.capacity_price("mfrr_d_up", 10, fortnight),
        bases.award("mfrr_d_up", 1, fortnight),
    ]
    for day, mwh in (("2026-06-18", "0.5"), ("2026-06-24", 0)):
        when = f"{day}T10:00 {day}T11:00"
        rows += [
            bases.day_ahead(50, when),
            bases.activation("mfrr_d_up", 1, 80, when, id=day),
            bases.delivery(day, mwh, when),
        ]

    lines = assert_same_as_engine("no-2026", bases.basis("no-2026", *rows))

    # Half of five days at 240, and then six whole days and the other half of 18 June.
    assert [line["amount"] for line in lines if line["rule"] == "ENE-4"] == ["-600.00", "-1560.00"]


def test_a_transfer_from_abroad_gives_the_receiver_its_obligation():
    rows = [
        bases.capacity_price("fcr_n", 10, auction="first"),
        replace(bases.transfer("fcr_n", 5, "Dansk", "Alfa"), from_zone="DK2"),
        bases.available("fcr_n", 0),
    ]

    lines = assert_same_as_engine("se-2024", bases.basis("se-2024", *rows))

    assert [line["charge"] for line in lines] == ["shortfall"]


def test_danish_price_areas_hold_by_the_hour():
    rows = [
        bases.day_ahead(50),
        bases.area("west"),
        bases.area("east", zone="DK2"),
        bases.activation("mfrr_up", 10, 80, bases.HOUR),
        bases.activation("mfrr_up", 10, 200, bases.HOUR, zone="DK2"),
    ]

    lines = assert_same_as_engine("dk-2020", bases.basis("dk-2020", *rows))

    assert [line["amount"] for line in lines if line["charge"] == "energy"] == ["800.00"]
