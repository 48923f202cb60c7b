"""OBL-1 after any run of deals, mistakes and clock moves."""

from collections import Counter
from contextlib import suppress
from datetime import timedelta
from functools import partial
from random import Random

import pytest
from django.db import transaction
from hypothesis import Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from portal.core import registry
from portal.core.refusals import Refused
from portal.obligations.buybacks.buying import reverse_buyback
from portal.obligations.models import Buyback, Transfer, TransferHour
from portal.obligations.position import Position
from portal.obligations.transfers.due import GRACE
from settlement.money import MEGA
from tests.auctions import hour
from tests.entry import mw
from tests.obligations import moment, norway, portion, sweden
from tests.portal.obligations import handing

FIRST, HOURS, STEPS = 2, 3, 27
VOLUME_W = mw(20)
SWEDEN = "fcr_d_up", [("Alpha", "SE3"), ("Alpha", "SE4"), ("Beta", "SE3"), ("Gamma", "SE2")]
NORWAY = "mfrr_up", [("Alpha", "NO1"), ("Beta", "NO1"), ("Gamma", "NO1")]


class Dealing(RuleBasedStateMachine):
    """Alpha begins with 12 MW in its first place. Each run is rolled back."""

    def __init__(self, market, product, places, reached, turns):
        super().__init__()
        self.market, self.product, self.places, self.reached = market, product, places, reached
        self.is_swedish = product == "fcr_d_up"
        self.parties = {name: market.party(name) for name, _zone in places}
        self.hours = [hour(number) for number in range(FIRST, FIRST + HOURS)]
        self.bought_w = Counter(dict.fromkeys(self.hours, mw(12)))
        self.awarded_w = Counter({(*places[0], start): mw(12) for start in self.hours})
        self.turns = turns
        self.savepoint = transaction.savepoint()

    def teardown(self):
        transaction.savepoint_rollback(self.savepoint)

    def attempt(self, name, operation, *arguments, **named):
        """Return None where it is refused, which has to leave every obligation as it was."""
        result, before = None, self.seen
        with suppress(Refused):
            result = operation(*arguments, now=self.now, **named)
        self.seen = self.positions()
        assert result is not None or self.seen == before
        self.reached["no" if result is None else name] += 1
        return result

    def in_turn(self, *choices):
        """Unlike a draw, this comes to each choice soon."""
        self.turns[len(choices)] += 1
        return choices[self.turns[len(choices)] % len(choices)]

    def positions(self):
        """What is owed and held, by BSP, zone and hour."""
        found = {}
        for name, party in self.parties.items():
            position = Position(party, self.hours[0], hour(FIRST + HOURS))
            for slot in {*position.owed_w, *position.held_w}:
                found[name, *slot[1:]] = position.owed_w[slot], position.held_w[slot]
        return found

    def any_portion(self, rng, zone, most=12):
        first = rng.randrange(HOURS)
        each = [rng.randint(1, most) for _hour in range(rng.randint(1, HOURS - first))]
        return portion(each, FIRST + first, product=self.product, zone=zone)

    def something_owed(self, rng, only=None):
        """Return a BSP and a portion: mostly all or part of what is free, at times too much."""
        free = {key: (owed - held) // MEGA for key, (owed, held) in self.seen.items()}
        fitting = [key for key in free if free[key] > 0 and only in (None, key[0])]
        name, zone, start = rng.choice(sorted(fitting or free))
        each = [free.get((name, zone, own), 0) for own in self.hours if own >= start]
        each = [rng.choice([most] * 4 + [most // 2] * 5 + [most + 1]) for most in each]
        first = FIRST + self.hours.index(start)
        return name, portion(each, first, product=self.product, zone=zone)

    def a_deal(self, rng):
        giver, what = self.something_owed(rng)
        receiver, zone = rng.choice([place for place in self.places if place[0] != giver])
        return giver, receiver, what, zone

    def a_transfer(self, rng, *states):
        found = list(Transfer.objects.order_by("pk").select_related("giver", "receiver"))
        fitting = [own for own in found if own.state in states] or found
        return rng.choice(fitting) if fitting else None

    def leave_an_offer(self, rng):
        if not any(held_w for _owed_w, held_w in self.seen.values()):
            self.offer(rng)

    @initialize(number=st.integers(0, 2**32))
    def begin(self, number):
        # Hypothesis favours zeros and leaves rules out, and then hardly a deal would go through.
        self.rng, self.deck, self.seen = Random(number), [], self.positions()
        self.now, self.steps = moment(-1), 0

    @rule()
    def step(self):
        if not self.deck:
            self.deck = [self.award, self.offer, self.time_passes]
            self.deck += [self.transfer, self.answer, self.take_back] * 2
            if self.is_swedish:
                self.deck += [self.report, self.move, self.buy_back_or_reverse_that]
            self.rng.shuffle(self.deck)
        self.steps += 1
        self.deck.pop()(self.rng)

    def award(self, rng):
        name, zone = rng.choice(self.places)
        # One figure for all hours is one purchase, which is made whole or not at all.
        watts = mw(rng.randint(1, 14))
        what = self.any_portion(rng, zone).changed(lambda _hour, _watts: watts)
        if self.attempt("awarded", handing.award, self.market, name, what):
            self.bought_w.update(what.hourly_w)
            self.awarded_w.update({(name, zone, h): w for h, w in what.hourly_w.items()})

    def offer(self, rng):
        giver, receiver, what, zone = self.a_deal(rng)
        self.attempt("offered", self.market.offer, giver, receiver, what, to_zone=zone)

    def transfer(self, rng):
        """Twice, so that MW often travel on."""
        for _time in range(2):
            giver, receiver, what, zone = self.a_deal(rng)
            own = [self.awarded_w[giver, what.zone, h] >= w for h, w in what.hourly_w.items()]
            made = self.attempt("offered", self.market.offer, giver, receiver, what, to_zone=zone)
            self.obligations_hold()
            if made and self.attempt("confirmed", self.market.accept, receiver, made):
                self.reached["onward"] += not all(own)
                self.obligations_hold()

    def answer(self, rng):
        self.leave_an_offer(rng)
        if transfer := self.a_transfer(rng, "waiting", "differing", "lapsed"):
            giver, receiver = transfer.giver.name, transfer.receiver.name
            earlier = self.market.call(at=self.now - timedelta(hours=2))
            name, operation, who = self.in_turn(
                ("confirmed", self.market.accept, receiver),
                ("confirmed", self.market.accept, giver if self.is_swedish else receiver),
                ("confirmed", partial(self.market.accept, call=earlier), None),
                ("declined", partial(handing.decline, self.market), receiver),
                ("withdrawn", partial(handing.withdraw, self.market), giver),
            )
            self.attempt(name, operation, who, transfer)

    def report(self, rng):
        giver, receiver, what, zone = self.a_deal(rng)
        other = rng.choice([what, self.any_portion(rng, what.zone)])
        reports = [(giver, "giver", receiver, what), (receiver, "receiver", giver, other)]
        for given in rng.sample(reports, 2):
            self.attempt("reported", handing.report, self.market, *given, to_zone=zone)
            self.obligations_hold()

    def move(self, rng):
        name, what = self.something_owed(rng, "Alpha")
        zone = "SE3" if what.zone == "SE4" else "SE4"
        self.attempt("moved", handing.move, self.market, name, what, to_zone=zone)

    def buy_back_or_reverse_that(self, rng):
        standing = list(Buyback.objects.filter(state="active").order_by("pk"))
        if standing and self.in_turn(True, False):
            buyback = rng.choice(standing)
            about = {"actor": self.market.staff, "buyback_id": buyback.pk}
            if self.attempt("returned", reverse_buyback, call=self.market.call(), **about):
                self.bought_w.update(buyback.hourly_w)
        else:
            name, what = self.something_owed(rng)
            if self.attempt("bought back", self.market.buy_back, name, what):
                self.bought_w.subtract(what.hourly_w)

    def take_back(self, rng):
        if not (transfer := self.a_transfer(rng, "confirmed", "part")):
            return
        others = TransferHour.objects.exclude(transfer=transfer).filter(state="reversed")
        before, choice = others.count(), self.in_turn("reverse", "correct", "refuse")
        if choice == "correct":
            what = self.any_portion(rng, transfer.zone, most=4)
            self.attempt("corrected", handing.correct, self.market, transfer, what)
        elif choice == "refuse" and not self.is_swedish:
            self.attempt("refused", handing.refuse, self.market, None, transfer)
        else:
            self.attempt("reversed", handing.reverse, self.market, transfer)
        self.reached["cascaded"] += others.count() > before

    def time_passes(self, rng):
        self.leave_an_offer(rng)
        self.now += timedelta(minutes=rng.choice([10, 30, 70]))
        first = TransferHour.objects.waiting().first()
        if first and self.steps > STEPS / 2:
            self.now = max(self.now, first.closes_at + GRACE)
        for work in registry.due_work:
            if work.run.__module__.startswith("portal.obligations"):
                work.run(self.now)
        self.seen = self.positions()
        overdue = TransferHour.objects.filter(closes_at__lt=self.now)
        assert not overdue.waiting().exists()
        self.reached["lapsed"] += overdue.filter(state="lapsed").exists()

    @invariant()
    def obligations_hold(self):
        total_w = Counter()
        for (name, zone, start), (owed_w, held_w) in self.seen.items():
            assert 0 <= held_w <= owed_w <= VOLUME_W * ((name, zone) in self.places)
            total_w[start] += owed_w
        assert total_w == self.bought_w


SHARED = {"awarded", "offered", "confirmed", "onward", "declined", "withdrawn", "no"}
SHARED |= {"reversed", "corrected", "cascaded", "lapsed"}


@pytest.mark.rule("OBL-1")
@pytest.mark.parametrize(
    ("build", "country", "expected"),
    [
        (sweden, SWEDEN, {"reported", "moved", "bought back", "returned"}),
        (norway, NORWAY, {"refused"}),
    ],
    ids=["Sweden", "Norway"],
)
def test_no_run_of_deals_breaks_the_obligations(build, country, expected):
    market, reached, turns = build(), Counter(), Counter()
    machine = seed(1)(lambda: Dealing(market, *country, reached, turns))
    quick = settings(max_examples=4, stateful_step_count=STEPS, phases=[Phase.generate])
    run_state_machine_as_test(machine, settings=quick)
    assert set(+reached) == SHARED | expected, reached
