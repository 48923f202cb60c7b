"""Builds the market as it is when the story begins, and prints everybody's token."""

import json
from datetime import date

from django.core.management import call_command

from portal.parties.tokens import issue_token
from settlement.periods import to_instant
from tests.activation import ActivationMarket
from tests.closing import ClosingMarket
from tests.faults.story import FINAL_DAY, FRIDAY, NEEDS_MW, SATURDAY
from tests.market import NOW
from tests.needs import give
from tests.obligations import ObligationMarket, hourly

_INVOICED_DAY = date(2026, 6, 7)
"""A Sunday, so that the TSO's first week has one day."""


class _Market(ClosingMarket, ObligationMarket, ActivationMarket):
    pass


def found():
    call_command("migrate", run_syncdb=True)
    market = _Market(first_day=_INVOICED_DAY)
    for name in ("Alpha", "Beta"):
        market.admit(name, ("brp",))
    market.final_week(date(2026, 6, 1))
    for day in (FINAL_DAY, FRIDAY):
        market.store(market.prices([day]) | market.volumes([day]))
    for name in ("Gamma", "Delta"):
        market.bidder(name, ("fcr_d_up", "mfrr_up"), 20, zones=("SE3",), size_mw=100)
    won = {"Gamma": hourly("fcr_d_up", "SE3", 12, 10, day=SATURDAY)}
    market.clear("fcr_first", {("fcr_d_up", "SE"): 12}, won, day=SATURDAY)
    market.start_activation(FRIDAY)
    for start, megawatts in NEEDS_MW.items():
        give(market, {"SE3": megawatts}, start=to_instant(start))
    actors = {name: market.actor(name) for name in ("Gamma", "Delta")}
    actors |= {"staff": market.staff, "colleague": market.colleague}
    tokens = {
        name: issue_token(actor=actor, name="Test", days=1, now=NOW)[1]
        for name, actor in actors.items()
    }
    print(json.dumps(tokens))
