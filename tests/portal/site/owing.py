"""What the scenes' BSPs owe, and what they have done about it. The other side is the third BSP."""

from portal.markets.registers import choose_review
from portal.obligations import purchasing
from portal.obligations.acting import Call
from portal.obligations.buybacks import buying, replacing
from portal.obligations.plans import sending
from portal.obligations.shortfalls import outages, reporting
from portal.obligations.transfers import agreeing, moving
from portal.parties.operations import set_details
from portal.resources.models import Group
from settlement.periods import format_utc, to_utc
from tests.auctions import cents, hour, offer
from tests.entry import days, document, mw
from tests.market import NOW
from tests.obligations import portion

OWED_DAY = days(2)
ON_CALL = {"SE": "+46 70 174 06 05", "NO": "+47 400 74 060"}
"""The BSP's number in each country that has transfers."""
LOSING_PRICE = "173.41"
BOARDS = ("obligations:board", "api:obligations-list")
WAYS = ("obligations:ways", "api:ways_out-list")
_OWED_HOURS = range(4, 10)


def _hours(first, count=1):
    start, end = (format_utc(hour(number, OWED_DAY)) for number in (first, first + count))
    return {"start": start, "end": end}


class _Dealings:
    """One product in the TSO's first zone, of which the BSP owes 6 MW and the third BSP 6 later."""

    def __init__(self, scene, product):
        self.scene, self.product, self.zone = scene, product, scene.market.tso.zones[0]
        self.bsp, self.third = scene.parties["bsp"], scene.parties["third bsp"]
        self.as_bsp, self.as_staff = scene.acting("bsp"), scene.acting("staff")
        self.as_third = {"actor": scene.market.actor(self.third.name), "now": NOW}
        self.what = {"product": product, "zone": self.zone}
        self.body = self.what | _hours(4, 2) | {"party_id": self.bsp.pk, "mw": "1"}
        scene.values["called_at"] = format_utc(int(NOW.timestamp()))

    def portion(self, first, hours=1, megawatts=1):
        return portion(megawatts, first, hours, self.product, self.zone, OWED_DAY)

    def purchase(self, party, hours):
        purchasing.make_special_purchase(
            party_id=party.pk,
            start=to_utc(hour(hours[0], OWED_DAY)),
            end=to_utc(hour(hours[-1] + 1, OWED_DAY)),
            volume_w=mw(6),
            price_cents=cents(9),
            reason="Test",
            **self.what,
            **self.as_staff,
        )

    def transfer(self):
        """One that is confirmed, one that the BSP offers, and one that it is offered."""
        scene = self.scene
        set_details(self.bsp, {"on_call_phone": ON_CALL[scene.country]}, **self.as_bsp)
        to_third = {"receiver_id": self.third.pk, **self.as_bsp}
        given = agreeing.offer_transfer(
            portion=self.portion(4), reference=f"Secret-{scene.country}-transfer", **to_third
        )
        offered = agreeing.offer_transfer(portion=self.portion(7), **to_third)
        asked = agreeing.offer_transfer(
            portion=self.portion(12),
            receiver_id=self.bsp.pk,
            reference=f"Unshared-{scene.country}",
            **self.as_third,
        )
        scene.add(agreeing.confirm_transfer(transfer_id=given.pk, **self.as_third))
        scene.transfers = [given, offered, asked]
        scene.named |= {
            **dict.fromkeys(("transfers_withdraw", "buybacks_switch"), offered),
            **dict.fromkeys(("transfers_confirm", "transfers_decline"), asked),
        }
        row = [self.bsp.name, self.third.name, self.product, self.zone, *_hours(5).values(), "1"]
        sheet = f"from_bsp,to_bsp,product,from_zone,start,end,mw\n{','.join(row)}\n"
        scene.bodies |= {
            "transfers_new": self.body | {"receiver_id": self.third.pk},
            "transfers_report": self.body
            | _hours(5)
            | {"side": "giver", "other_id": self.third.pk},
            "transfers_upload": self.upload(sheet),
            "transfers_correct": _hours(4) | {"mw": "2"},
        }
        scene.queries["api:receivers-list"] = {"product": self.product, "day": OWED_DAY}

    def upload(self, sheet):
        return {"party_id": self.bsp.pk, "file": document("sheet.csv", content=sheet.encode())}

    def report(self):
        """A shortfall that staff have entered, and an outage that the BSP has yet to attend to."""
        scene, end = self.scene, {"end": _hours(9)["start"]}
        call = Call(f"Secret-{scene.country}-call", NOW, self.bsp.pk)
        scene.add(
            reporting.report_shortfall(
                portion=self.portion(8, 2),
                note=f"Secret-{scene.country}-shortfall",
                call=call,
                **self.as_staff,
            ),
            outages.report_outage(
                resource_id=scene.resource.pk,
                start=to_utc(hour(9, OWED_DAY)),
                end=to_utc(hour(11, OWED_DAY)),
                note=f"Secret-{scene.country}-outage",
                **self.as_bsp,
            ),
        )
        scene.bodies |= {
            "shortfalls_new": self.body | {"cause": "grid"},
            "shortfalls_correct": _hours(8) | {"mw": "2", "cause": "grid"},
            "outages_new": _hours(20) | {"resource_id": scene.resource.pk, "cause": "grid"},
            **dict.fromkeys(("shortfalls_end", "outages_end"), end),
        }

    def address_ways(self, **way):
        scene, of_the_day = self.scene, {"party_id": self.bsp.pk, "day": OWED_DAY}
        scene.queries |= dict.fromkeys(BOARDS, of_the_day) | dict.fromkeys(WAYS, self.body)
        scene.bodies |= dict.fromkeys(WAYS, self.body | way | {"reason": "Some words"})


def _win_fcr(deals):
    """The rival loses where the BSP wins, and the BSP where the third wins."""
    scene, market = deals.scene, deals.scene.market

    def hourly(euros, hours):
        return [offer(deals.product, deals.zone, 6, euros, n, day=OWED_DAY) for n in hours]

    auction = market.auction("fcr_first", {(deals.product, "SE"): 6}, day=OWED_DAY)
    for who, offers in (
        ("bsp", hourly(10, _OWED_HOURS) + hourly(float(LOSING_PRICE), [13])),
        ("rival bsp", hourly(25, [6])),
        ("third bsp", hourly(10, [12, 13])),
    ):
        market.bid(scene.names[who], auction, *offers)
    choose_review(reviews_results=False, **deals.as_staff)
    market.close(auction)
    choose_review(reviews_results=True, **deals.as_staff)
    assert auction.state == "cleared", auction.held_because


def _buy_back(deals):
    """Two by notice, one of them left unreplaced, one in the second auction, and the third's."""
    scene, staff = deals.scene, deals.as_staff
    [noticed] = buying.buy_back(
        portion=deals.portion(6), reference="Secret-buyback", **deals.as_bsp
    )
    [closed] = buying.buy_back(portion=deals.portion(7), **deals.as_bsp)
    [thirds] = buying.buy_back(portion=deals.portion(13), reference="Thirds-own", **deals.as_third)
    replacing.close_case(buyback_id=closed.pk, reason="Staffs-verdict", **staff)
    replacing.ask_for_account(buyback_id=noticed.pk, question="Secret-question", **staff)
    replacing.offer_replacement(buyback_id=thirds.pk, party_ids=[deals.bsp.pk], **staff)
    scene.market.auction("fcr_second", day=OWED_DAY)
    [waiting] = buying.buy_back(portion=deals.portion(5), **deals.as_bsp)
    noticed.refresh_from_db()
    scene.add(noticed, thirds.offers.get())
    scene.buybacks = [noticed, closed, waiting, thirds]
    scene.named |= {"buybacks_withdraw": waiting, "buybacks_ask": closed}
    scene.bodies |= {
        "buybacks_new": deals.body,
        "buybacks_offer": {"party_ids": [scene.parties["rival bsp"].pk]},
        "buybacks_replace": _hours(6) | {"seller_id": deals.third.pk, "mw": "1"},
        "buybacks_correct": _hours(6) | {"mw": "2"},
        "buybacks_ask": {"question": "Some words"},
        "buybacks_explain": {"account": "Some words"},
    }


def _plan(deals):
    scene, brp = deals.scene, deals.scene.parties["brp"]
    scene.add(*sending.send_plan(portion=deals.portion(4, 2, 3), **deals.as_bsp))
    row = ["", deals.zone, deals.product, *_hours(5).values(), "1"]
    said = {name: scene.values[name] for name in ("called_at", "reason")}
    cell = {"seen_version": 1, f"{deals.product}-{deals.zone}-{brp.pk}.5": "2"}
    scene.named["obligations:day_plans"] = deals.bsp
    scene.own_arguments["obligations:day_plans"] = {"day": OWED_DAY}
    scene.bodies |= {
        "plans_new": deals.body,
        "plans_follow": {"party_id": deals.bsp.pk, "day": str(OWED_DAY)},
        "plans_upload": deals.upload(f"brp,zone,product,start,end,mw\n{','.join(row)}\n"),
        "obligations:day_plans": cell | said,
    }


def owe_fcr(scene):
    """Sweden."""
    deals, to_zone = _Dealings(scene, "fcr_d_up"), scene.market.tso.zones[1]
    _win_fcr(deals)
    deals.transfer()
    move = moving.move_delivery(portion=deals.portion(8), to_zone=to_zone, **deals.as_bsp)
    scene.transfers.append(move)
    scene.bodies["transfers_move"] = deals.body | {"to_zone": to_zone}
    _buy_back(deals)
    deals.report()
    _plan(deals)
    deals.address_ways(way="transfer", choice=f"{deals.third.pk}:{deals.zone}")


def owe_mfrr(scene):
    """Norway. What is bought outside an auction lies in no station group until it is moved."""
    deals, market = _Dealings(scene, "mfrr_up"), scene.market
    market.prequalify(scene.rivals_resource, "mfrr_up")
    market.prequalify(scene.unit("third bsp", "Four"), "mfrr_up")
    market.structure(deals.third.name)
    deals.purchase(deals.bsp, _OWED_HOURS)
    deals.purchase(deals.third, [12, 13])
    deals.transfer()
    group = Group.objects.filter(party=deals.bsp).earliest("pk")
    move = moving.move_delivery(portion=deals.portion(8), to_group_id=group.pk, **deals.as_bsp)
    scene.transfers.append(move)
    scene.bodies["transfers_move"] = deals.body | {"to_group_id": group.pk}
    deals.report()
    deals.address_ways(way="transfer", choice=f"{deals.third.pk}:{deals.zone}")
    _address_what_it_lacks(deals, "buybacks_new", "plans_new")


def owe_a_contract(scene):
    """Denmark, where the contract's 1 MW can only be reported."""
    deals = _Dealings(scene, "mfrr_up")
    deals.address_ways(way="shortfall")
    scene.queries["api:receivers-list"] = {"product": deals.product}
    _address_what_it_lacks(deals, "buybacks_new", "plans_new", "transfers_move")


def _address_what_it_lacks(deals, *commands):
    deals.scene.bodies |= dict.fromkeys(commands, deals.body)
