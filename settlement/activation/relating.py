"""The rules for a BSP's energy bids together: groups, links and volume (ACT-1 to ACT-3)."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import chain
from typing import TypeVar

from settlement.activation.backing import Load, Pool
from settlement.activation.checking import EnergyRules, moment
from settlement.activation.offers import Bundle, EnergyFault, EnergyOffer
from settlement.codes import Reserve
from settlement.money import MEGA, format_trimmed
from settlement.periods import clock_label
from settlement.reading.words import quoted

K = TypeVar("K", bound=Hashable)
Offers = Sequence[EnergyOffer]
_MOST_LINKS_TO_A_PERIOD = 3


def grouped(
    offers: Iterable[EnergyOffer], key: Callable[[EnergyOffer], K]
) -> dict[K, list[EnergyOffer]]:
    found = defaultdict(list)
    for offer in offers:
        found[key(offer)].append(offer)
    return dict(found)


def _differ(offers: Offers, key: Callable[[EnergyOffer], Hashable]) -> bool:
    return len(set(map(key, offers))) > 1


def _each(offers: Offers, attribute: str, message: str, rule: str) -> Iterator[EnergyFault]:
    return (EnergyFault(offer, attribute, message, rule) for offer in offers)


def period_faults(rules: EnergyRules, offers: Offers, before: Offers) -> Iterator[EnergyFault]:
    """Judge all that would stand in one period. A fault is given to each bid that is part of it."""
    return chain(
        _bundle_faults(rules, offers),
        _shared_link_faults(offers),
        _volume_faults(rules, offers, before),
        _small_bid_faults(rules, offers),
    )


def _bundle_faults(rules: EnergyRules, offers: Offers) -> Iterator[EnergyFault]:
    for offer in offers:
        if offer.bundle and not offer.bundle_id:
            message = f"Give the {offer.bundle} group an id that its bids share."
            yield EnergyFault(offer, "bundle_id", message, "ACT-2")
        elif offer.bundle_id and not offer.bundle:
            message = "Say whether the group is exclusive, multipart or inclusive."
            yield EnergyFault(offer, "bundle", message, "ACT-2")
    bundles = grouped((o for o in offers if o.bundle and o.bundle_id), lambda o: o.bundle_id)
    for name, members in bundles.items():
        if found := _bundle_flaw(rules, members):
            message = f"The bids of the group {quoted(name)} at {clock_label(members[0].start)} "
            yield from _each(members, found[0], message + found[1], "ACT-2")
    exclusive = [members for members in bundles.values() if members[0].bundle is Bundle.EXCLUSIVE]
    most = rules.figures.get("most_exclusive_groups")
    if most is not None and len(exclusive) > most:
        message = (
            f"The TSO allows {most} exclusive groups in a period. "
            f"At {clock_label(offers[0].start)} you would have {len(exclusive)}."
        )
        yield from _each(list(chain(*exclusive)), "bundle", message, "ACT-3")


def _bundle_flaw(rules: EnergyRules, members: Offers) -> tuple[str, str] | None:
    bundle = members[0].bundle
    if _differ(members, lambda o: o.bundle):
        return "bundle", "differ in what kind of group it is. Give each kind its own id."
    if _differ(members, lambda o: (o.zone, o.product.reserve)):
        return "bundle_id", "need the same zone and market."
    if bundle is not Bundle.EXCLUSIVE and _differ(members, lambda o: o.product):
        return "bundle_id", f"need the same direction, since it is {bundle}."
    stays = rules.book.activation.bundles_stay_in_a_group and rules.group_noun
    if stays and bundle is not Bundle.INCLUSIVE and _differ(members, lambda o: o.group):
        return "group", f"need the same {rules.group_noun}. Only an inclusive group spans several."
    if _differ(members, lambda o: o.kind):
        return "kind", "need to be open to the same activations."
    if _differ(members, lambda o: o.technical_link):
        return "technical_link", "need the same technical link, or none."
    if _differ(members, lambda o: o.currency):
        return "currency", "need the same currency."
    prices = {member.price_cents for member in members}
    if bundle is Bundle.INCLUSIVE and len(prices) > 1:
        return "price_cents", "need the same price, since they are activated together."
    if bundle is Bundle.MULTIPART and len(prices) < len(members):
        return "price_cents", "need different prices, which give their order."
    return None


def _shared_link_faults(offers: Offers) -> Iterator[EnergyFault]:
    linked = grouped((o for o in offers if o.technical_link), lambda o: o.technical_link)
    for name, members in linked.items():
        if _differ(members, lambda o: (o.bundle, o.bundle_id or o.reference)):
            message = (
                f"The technical link {quoted(name)} has several bids at "
                f"{clock_label(members[0].start)}. It takes one bid or group in a period."
            )
            yield from _each(members, "technical_link", message, "ACT-2")


def _volume_faults(rules: EnergyRules, offers: Offers, before: Offers) -> Iterator[EnergyFault]:
    """After an outage the bids may stay above what is left, so long as they do not grow."""
    earlier = grouped(before, rules.pool)
    for pool, own in grouped(offers, rules.pool).items():
        if not isinstance(pool, Pool):
            continue
        backed_w = pool.watts_in(own[0].start, own[0].end)
        if (watts := Load(own).watts) > backed_w and watts > Load(earlier.get(pool, ())).watts:
            yield from _each(own, "w", overdrawn_words(pool, own[0], watts), "ACT-1")


def overdrawn_words(pool: Pool, offer: EnergyOffer, bid_w: int) -> str:
    backed_w = pool.watts_in(offer.start, offer.end)
    out = f", with {format_trimmed(pool.watts - backed_w)} MW out of service"
    return (
        f"{quoted(pool.group) if pool.group else f'Your resources in {pool.zone}'} can give "
        f"{format_trimmed(backed_w)} MW of {pool.product.label} at {moment(offer.start)}"
        f"{out if backed_w < pool.watts else ''}. The bids come to {format_trimmed(bid_w)} MW."
    )


def beyond_volume(rules: EnergyRules, pool: Pool, offers: Offers) -> Iterator[EnergyOffer]:
    """Yield the bids of one period that no longer fit, when the cheapest are counted first."""
    backed_w, load = pool.watts_in(offers[0].start, offers[0].end), Load()

    def rank(offer: EnergyOffer) -> tuple[bool, int]:
        cents = rules.price_cents(offer)
        return cents is None, (cents or 0) * pool.product.direction.sign

    for offer in sorted(offers, key=rank):
        if load.watts + load.rise_w(offer) > backed_w:
            yield offer
        else:
            load.add(offer)


def _small_bid_faults(rules: EnergyRules, offers: Offers) -> Iterator[EnergyFault]:
    least_w = int(rules.figures.get("mfrr_d_least_mw", 0) * MEGA)
    small = (o for o in offers if o.product.reserve is Reserve.MFRR_D and o.w < least_w)
    for own in grouped(small, lambda o: (o.product, o.zone, o.group)).values():
        if len(own) > 1:
            message = (
                f"A {rules.group_noun} may have one mFRR-D bid below {format_trimmed(least_w)} MW "
                f"in each direction. At {clock_label(own[0].start)} it has {len(own)}."
            )
            yield from _each(own, "w", message, "ACT-1")


def chain_faults(new: Offers, changeable: Offers) -> Iterator[EnergyFault]:
    """Limits are the same along a technical link. Those of binding bids no longer have a say."""
    limits = defaultdict(set)
    for offer in (offer for offer in changeable if offer.technical_link):
        for edge in (offer.start, offer.end):
            limits[offer.technical_link, edge].add(
                (offer.rest_minutes or 0, offer.duration_minutes)
            )
    for offer in (offer for offer in new if offer.technical_link):
        near = limits[offer.technical_link, offer.start] | limits[offer.technical_link, offer.end]
        if len(near) > 1:
            rests_differ = len({rest for rest, _duration in near}) > 1
            message = (
                f"The bids along the technical link {quoted(offer.technical_link)} need the same "
                "resting time and longest duration."
            )
            attribute = "rest_minutes" if rests_differ else "duration_minutes"
            yield EnergyFault(offer, attribute, message, "ACT-2")


def link_faults(new: Offers, by_reference: dict[str, EnergyOffer]) -> Iterator[EnergyFault]:
    for offer in new:
        if offer.links and not offer.conditional:
            message = "Say whether the links make the bid available or unavailable."
            yield EnergyFault(offer, "conditional", message, "ACT-2")
        elif (offer.links or offer.conditional) and (message := _link_flaw(offer, by_reference)):
            yield EnergyFault(offer, "links", message, "ACT-2")


def _link_flaw(offer: EnergyOffer, by_reference: dict[str, EnergyOffer]) -> str:
    if not offer.links:
        return "A conditional bid needs a link to an earlier bid."
    if offer.bundle:
        return "A bid in a group takes no conditional links."
    if len({link.reference for link in offer.links}) < len(offer.links):
        return "Two of its links lead to the same bid. Keep one."
    period_s, counts = offer.end - offer.start, Counter[int]()
    for reference, _condition in offer.links:
        if (target := by_reference.get(reference)) is None:
            return f"It links to {quoted(reference)}, but no bid of yours stands under that id."
        if offer.start - target.start not in (period_s, 2 * period_s):
            return (
                f"It links to {quoted(reference)} of {moment(target.start)}. "
                "A link leads to one of the two periods before the bid's own."
            )
        if target.zone != offer.zone or target.bundle:
            return f"It links to {quoted(reference)}, which is no simple bid in the same zone."
        counts[target.start] += 1
    if max(counts.values()) > _MOST_LINKS_TO_A_PERIOD:
        return f"A bid has at most {_MOST_LINKS_TO_A_PERIOD} links to each earlier period."
    return ""
