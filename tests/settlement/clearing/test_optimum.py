"""The search, against brute force and against itself."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import compress, permutations, product

import pytest

from settlement.clearing import arrival, engine, search
from settlement.clearing.engine import adopt, clear
from settlement.clearing.files import result_files
from settlement.clearing.rows import ClearingFailed
from settlement.clearing.solver import Clock, Program
from settlement.codes import Product, Reserve
from settlement.money import MEGA, divide
from tests.settlement.clearing.auctions import (
    NORWAY,
    bid,
    border,
    cleared,
    demand,
    random_auction,
    rulebook_of,
    won,
)
from tests.settlement.clearing.brute_force import Stage, cells_of

CENTS = [n / 100 for n in range(100, 3_000, 7)]


def tiny(seed, euros):
    zones, needs = (3, 2) if seed % 5 == 1 else (2, 3)
    return random_auction(
        seed, bids=5, zones=zones, hours=2, largest=3, euros=euros, fcr=seed % 4 == 0, needs=needs
    )


def sizeable(seed, euros=CENTS):
    return random_auction(
        seed, bids=400, zones=3, hours=3, largest=12, euros=euros, fcr=seed % 3 == 0, needs=60
    )


@pytest.mark.rule("CLR-1")
@pytest.mark.parametrize(
    "euros", [(0, 1, 2, 3), (-2, -1, 0, 1, 3), CENTS], ids=["ties", "minus", "cents"]
)
def test_shortage_border_use_and_cost_are_those_of_brute_force(euros):
    for seed in range(100):
        auction = tiny(seed, euros)
        outcome = clear(auction, rulebook_of(auction))
        for proof in outcome.searches:
            stage = Stage(auction, outcome, proof.reserve)
            best = stage.best()
            assert stage.reached() == best, seed
            assert proof.cost_cents == proof.bound_cents == divide(best[2], MEGA), seed
            lacking = [w for c, w in outcome.shortages_w.items() if c[1].reserve is proof.reserve]
            assert sum(lacking) == best[0], seed


@pytest.mark.rule("CLR-5")
def test_prices_pay_as_little_as_brute_force_finds():
    for seed in range(200):
        auction = tiny(seed, (0, 1, 2, 3))
        outcome = clear(auction, rulebook_of(auction))
        for wanted in {row.product for row in auction.demand}:
            stage = Stage(auction, outcome, wanted.reserve)
            allowed, paid = stage.judge_prices(wanted, outcome.prices_cents)
            assert allowed and paid == stage.least_payment(wanted, 6), seed


@pytest.mark.parametrize("seed", range(9))
def test_the_search_near_the_margin_has_a_true_bound(seed, monkeypatch):
    auction = sizeable(seed, CENTS if seed % 2 else [price - 8 for price in CENTS])
    exact = clear(auction, rulebook_of(auction)).searches[0]
    monkeypatch.setattr(engine, "EXACT_UP_TO_BIDS", 0)
    monkeypatch.setattr(search, "_FIRST_DEPTH", 1)
    near = clear(auction, rulebook_of(auction)).searches[0]
    assert exact.gap == 0
    assert near.bound_cents <= exact.cost_cents <= near.cost_cents
    assert near.gap <= Fraction(1, 10_000)


@pytest.mark.rule("CLR-2")
@pytest.mark.parametrize("exact_up_to", [0, 2_000])
def test_no_later_bid_holds_what_an_equal_earlier_one_could_take(exact_up_to, monkeypatch):
    monkeypatch.setattr(engine, "EXACT_UP_TO_BIDS", exact_up_to)
    for seed in range(40):
        auction = random_auction(
            seed, bids=40, zones=2, hours=2, largest=5, euros=(0, 1, 2), fcr=seed % 2, needs=15
        )
        won_w = {a.id: a.w for a in clear(auction, rulebook_of(auction)).awards}
        step_w = MEGA // 10 if seed % 2 else MEGA
        for (n, early), (m, late) in permutations(enumerate(auction.bids), 2):
            equal = (cells_of(early), early.price_cents) == (cells_of(late), late.price_cents)
            if n < m and equal and not early.exclusive_group:
                for moved_w in range(step_w, won_w[late.id] + 1, step_w):
                    more_w, less_w = won_w[early.id] + moved_w, won_w[late.id] - moved_w
                    fits = (early.min_w or 0) <= more_w <= early.w
                    assert not (fits and (not less_w or less_w >= (late.min_w or 0))), seed


@pytest.mark.rule("CLR-2")
@pytest.mark.parametrize("sets_held", [2, 200])
def test_equal_bids_get_the_most_that_later_ones_allow_in_order_of_arrival(sets_held, monkeypatch):
    monkeypatch.setattr(arrival, "_SETS_HELD", sets_held)
    for seed in range(60):
        dice, offers = random.Random(seed), []
        for n in range(6):
            size, group = dice.randint(1, 5), dice.choice([None, None, "G", "H"])
            offers.append(bid(str(n), size, 7, least=dice.randint(1, size), group=group))
        outcome = cleared(*offers, demand(dice.randint(1, 12)))
        volumes = tuple(award.w for award in outcome.awards)
        alike = [
            choice
            for choice in product(*([0, *range(b.min_w, b.w + 1, MEGA)] for b in offers))
            if sum(choice) == sum(volumes)
            and all(
                [b.exclusive_group for b in compress(offers, choice)].count(g) < 2 for g in "GH"
            )
        ]
        assert volumes == max(alike), seed


def test_the_result_is_the_same_every_time_whatever_the_order_of_demand_and_borders():
    auction = sizeable(1, (0, 1, 2, 3))
    turned = replace(auction, demand=auction.demand[::-1], borders=auction.borders[::-1])
    assert result_files(clear(auction, NORWAY)) == result_files(clear(turned, NORWAY))


@pytest.mark.parametrize("seed", range(1, 4))
def test_without_time_the_result_is_still_possible_and_its_bound_true(seed):
    auction = sizeable(seed)
    rulebook = rulebook_of(auction)
    best, hurried = clear(auction, rulebook), clear(auction, rulebook, time_limit_s=0)
    exact, proof = best.searches[0], hurried.searches[0]
    assert proof.timed_out and not exact.timed_out
    assert 0 < proof.bound_cents <= exact.cost_cents <= proof.cost_cents
    stages = [Stage(auction, outcome, proof.reserve) for outcome in (best, hurried)]
    assert stages[0].reached()[:2] == stages[1].reached()[:2]
    won_w = {award.id: award.w for award in hurried.awards}
    adopt(auction, rulebook, won_w=won_w, exchanges_w=hurried.exchanges_w)


def test_without_time_small_auctions_still_get_the_least_shortage_and_border_use():
    for seed in range(100):
        auction = tiny(seed, (-1, 0, 2, 3))
        outcome = clear(auction, rulebook_of(auction), time_limit_s=0)
        for proof in outcome.searches:
            stage = Stage(auction, outcome, proof.reserve)
            *coverage, cost = stage.best()
            assert [*stage.reached()[:2]] == coverage, seed
            assert proof.bound_cents <= divide(cost, MEGA) <= proof.cost_cents, seed


def test_a_search_that_is_cut_short_keeps_what_it_had_found(monkeypatch):
    auction, minimise = sizeable(1), Program.minimise
    best = clear(auction, NORWAY).searches[0]

    def cut_short(program, objective, clock=None, **options):
        return replace(minimise(program, objective, clock, **options), timed_out=bool(clock))

    monkeypatch.setattr(Program, "minimise", cut_short)
    assert clear(auction, NORWAY, time_limit_s=600).searches[0] == best._replace(timed_out=True)


def test_the_solver_itself_stops_at_the_limit():
    assert clear(sizeable(1), NORWAY, time_limit_s=1e-9).searches[0].timed_out


def test_time_that_one_search_leaves_goes_to_the_next():
    clock = Clock(12)
    clock.share(3).spend(2)
    assert clock.share(2).left_s == 5


@pytest.mark.pitfall("a solver's remainder")
@pytest.mark.parametrize("remainder", [1e-14, -1e-14, 1e-7])
def test_a_remainder_wins_nothing_and_sets_no_price(remainder, monkeypatch):
    minimise = Program.minimise

    def untidy(*arguments, **options):
        answer = minimise(*arguments, **options)
        return replace(answer, values=answer.values + remainder)

    monkeypatch.setattr(Program, "minimise", untidy)
    outcome = cleared(bid("a", 5, 10), bid("dear", 5, 900), demand(5))
    assert won(outcome) == {"a": 5}
    assert list(outcome.prices_cents.values()) == [1_000]


@pytest.mark.parametrize(
    ("won_steps", "flow", "complaint"),
    [
        ([9, 0, 0, 0], 0, "cannot win 9 MW"),
        ([4, 1, 0, 0], 0, "cannot win 1 MW"),
        ([1, 0, 2, 2], 0, "exclusive group"),
        ([5, 0, 0, 0], 9, "may use at most"),
        ([5, 0, 0, 0], 1, "more aFRR up"),
        ([4, 0, 0, 0], 0, "not as found"),
    ],
)
def test_a_corrupted_selection_is_never_returned(won_steps, flow, complaint, monkeypatch):
    def corrupted(*arguments):
        found = search.search(*arguments)
        found.selection.won[:], found.selection.flows[:] = won_steps, flow
        return found

    monkeypatch.setattr(engine, "search", corrupted)
    rivals = [bid(name, 2, 30, group="G") for name in "cd"]
    rows = [bid("a", 5, 10), bid("b", 3, 20, least=3), *rivals, border("NO2", "NO1", 20)]
    with pytest.raises(ClearingFailed, match=complaint):
        cleared(*rows, demand(5))


def test_a_corrupted_price_is_never_returned(monkeypatch):
    honest = engine.clearing_prices
    monkeypatch.setattr(
        engine, "clearing_prices", lambda *a, **k: {c: p - 1 for c, p in honest(*a, **k).items()}
    )
    with pytest.raises(ClearingFailed, match="paid less than it asks"):
        cleared(bid("a", 5, 10), demand(5))


def test_the_largest_figures_are_cleared_exactly():
    rows = [
        bid("huge", 1_000_000, 999_999.99, least=50, hours=(0, 24)),
        bid("other", 999_999, 999_999.98, hours=(0, 24)),
        demand(1_000_000, hours=(0, 24)),
        demand(1, product=Product.MFRR_UP),
    ]
    outcome = cleared(*rows)
    assert won(outcome) == {"huge": 50, "other": 999_950}
    assert [proof.reserve for proof in outcome.searches] == [Reserve.AFRR, Reserve.MFRR]
    assert set(outcome.prices_cents.values()) == {99_999_999}
