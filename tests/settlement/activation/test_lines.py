import random
from dataclasses import replace
from datetime import date

import pytest

from settlement.activation.lines import Entry, Layout, read_links, same_clock
from settlement.activation.offers import BidKind, Bundle, Condition, Conditional, EnergyOffer, Link
from settlement.codes import Product
from settlement.money import MEGA
from settlement.periods import QUARTER_S, day_periods

SPRING, SUMMER, AUTUMN = (day_periods(date(2026, *day)) for day in ((3, 29), (6, 24), (10, 25)))


def bid(number, megawatts=5, cents=100, periods=SUMMER, **more):
    given = {"reference": f"{number}/{megawatts}/{cents}", "product": Product.MFRR_UP} | more
    start = periods[number]
    return EnergyOffer(
        start=start, end=start + QUARTER_S, w=megawatts * MEGA, price_cents=cents, **given
    )


def _random_bids(draw, periods):
    bids = []
    for serial in range(300):
        number, megawatts = draw.randrange(len(periods)), draw.randint(2, 5)
        more = {
            "reference": f"bid {serial}",
            "min_w": draw.choice([None, MEGA, megawatts * MEGA]),
            "kind": draw.choice(list(BidKind)),
            "name": draw.choice(["", "Dam", f"Name {serial}"]),
        }
        earlier = [b for b in bids if 0 < periods[number] - b.start <= 2 * QUARTER_S]
        if draw.random() < 0.3:
            more |= {"bundle": Bundle.EXCLUSIVE, "bundle_id": f"{number}-{draw.randint(1, 2)}"}
        elif earlier:
            link = Link(draw.choice(earlier).reference, draw.choice(list(Condition)))
            more |= {"conditional": draw.choice(list(Conditional)), "links": (link,)}
        bids.append(bid(number, megawatts, draw.randint(1, 3), periods, **more))
    return bids


@pytest.mark.rule("ACT-2")
@pytest.mark.parametrize("periods", [SPRING, SUMMER, AUTUMN])
def test_a_changed_price_leaves_every_other_attribute_and_link_as_it_was(periods):
    draw = random.Random(len(periods))
    bids = _random_bids(draw, periods)
    layout = Layout(bids, periods)
    cells = [
        (number, line, at, offer)
        for number, line in enumerate(layout.lines, 1)
        for at, offer in enumerate(line.offers)
        if offer
    ]
    references = {(number, offer.start): offer.reference for number, _line, _at, offer in cells}

    assert sorted(references.values()) == sorted(offer.reference for offer in bids)
    assert Layout(draw.sample(bids, len(bids)), periods).lines == layout.lines
    for _number, line, at, offer in cells:
        links = read_links(layout.links_text(offer), offer.start, QUARTER_S, references)
        entry = Entry.of(offer)._replace(price_cents=77, links=links)
        changed = layout.offer(line, line.traits, at, entry, offer.reference)
        assert changed == replace(offer, price_cents=77)


def test_groups_and_names_with_an_id_for_each_quarter_share_their_lines():
    bids = [
        bid(n, mw, bundle=Bundle.EXCLUSIVE, bundle_id=f"id-{n}", name=f"{n} {mw}")
        for n in range(96)
        for mw in (3, 7)
    ]
    layout = Layout(bids, SUMMER)
    assert [(line.traits.bundle_id, line.traits.name) for line in layout.lines] == [("#1", "")] * 2


def test_a_bid_stays_in_its_line_when_a_cheaper_one_begins():
    bids = [*(bid(n, 9, 500) for n in range(4)), *(bid(n, 2, 100) for n in (2, 3))]
    volumes = [[o and o.w // MEGA for o in line.offers[:4]] for line in Layout(bids, SUMMER).lines]
    assert volumes == [[9, 9, 9, 9], [None, None, 2, 2]]


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("L1-1 activated;", [("one", "activated")]),
        ("L1 − 1: Direct for direct", [("one", "direct_for_direct")]),
        ("my bid not activated ; x:scheduled", [("my bid", "not_activated"), ("x", "scheduled")]),
    ],
)
def test_links_are_read_by_line_or_by_reference(text, links):
    assert list(read_links(text, 900, 900, {(1, 0): "one"})) == links


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("L1-1", "is no link"),
        ("L1-1 sometimes", "is no link"),
        ("L1-1 ſcheduled", "is no link"),
        ("L1-2 direct", "L1 has no bid at"),
    ],
)
def test_an_unreadable_link_says_what_is_wrong(text, words):
    with pytest.raises(ValueError, match=words):
        read_links(text, 900, 900, {(1, 0): "one"})


def test_a_copy_keeps_clock_times_across_the_changes_of_the_clock():
    assert list(same_clock(SUMMER, AUTUMN))[7:17] == [7, 8, 9, 10, 11, 8, 9, 10, 11, 12]
    assert list(same_clock(SUMMER, SPRING))[7:9] == [7, 12]
    assert list(same_clock(SPRING, SUMMER))[7:13] == [7, 4, 5, 6, 7, 8]
