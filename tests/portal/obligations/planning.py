"""Plans, outages and to-dos as a BSP meets them."""

from collections import Counter
from datetime import date

from lxml import html

from portal.core import registry
from portal.core.attachments import Document
from portal.obligations.models import Plan
from portal.obligations.plans import sending
from portal.obligations.shortfalls import outages
from portal.resources.models import Resource
from portal.runs.stored import unpack_details
from settlement.engine import settle
from settlement.money import MEGA
from settlement.periods import HOUR_S, day_periods, day_start
from tests.auctions import DELIVERY
from tests.entry import at
from tests.obligations import EVE, moment, sweden
from tests.portal.runs.test_same_as_engine import downloaded_basis, figures_of

AUTUMN, SPRING = date(2026, 10, 25), date(2027, 3, 28)


def sweden_on(day):
    return sweden(day=day, now=at(date.fromordinal(day.toordinal() - 3)))


def plan(market, what, name="Alpha", now=EVE, brp=None, **more):
    brp_id = brp and market.party(brp).pk
    return sending.send_plan(actor=market.actor(name), portion=what, brp_id=brp_id, now=now, **more)


def follow(market, name="Alpha", now=EVE, day=DELIVERY):
    return sending.follow_obligations(actor=market.actor(name), day=day, now=now)


def send_file(market, content, name="plans.csv", now=EVE):
    file = Document(name, content.encode() if isinstance(content, str) else content, None)
    return sending.send_plan_file(actor=market.actor("Alpha"), file=file, now=now)


def planned(name="Alpha", brp="Balance", product="fcr_d_up", day=DELIVERY):
    """MW by the number of the hour, where there is a figure."""
    own = Plan.objects.current().filter(party__name=name, brp__name=brp, product=product, day=day)
    hours = day_periods(day, HOUR_S)
    return {hours.index(h): w / MEGA for found in own for h, w in found.hourly_w.items()}


def flat(megawatts, first=2, hours=6):
    return dict.fromkeys(range(first, first + hours), megawatts)


def second_brp(market, max_mw, product="fcr_d_up"):
    """Give Alpha another unit in SE3, in the balance of Other."""
    market.admit("Other", ("brp",))
    market.prequalify(market.resource("Alpha", "Small", "Other", zone="SE3"), product, max_mw)
    market.structure("Alpha")


def take_out(market, unit, start=None, end=None, now=EVE, **more):
    """Report an outage, by default in hours 2 to 7."""
    resource = Resource.objects.get(name=unit)
    given = {"actor": market.actor(resource.party.name), "resource_id": resource.pk} | more
    return outages.report_outage(start=start or moment(2), end=end or moment(8), now=now, **given)


def todos(market, name, now, kind):
    found = registry.todos_of(market.actor(name), now)
    return [todo for todo in found if todo.kind.startswith(kind)]


def main_text(response):
    assert response.status_code == 200
    return " ".join(" ".join(html.fromstring(response.text).xpath("//main//text()")).split())


def lines_of(market, run, name, charge):
    """Cents by the number of the hour. The party's own part of the basis has to give the same."""
    assert run.state == "done", run.faults
    stored = unpack_details(run.statements.get(party__name=name).details, name).lines
    own = downloaded_basis(market.api(name), run)
    again = [line for line in settle(own, run.book).lines() if line.party == name]
    assert Counter(map(figures_of, again)) == Counter(map(figures_of, stored))
    found = Counter()
    for line in (line for line in stored if line.charge == charge):
        found[(line.start - day_start(run.day)) // HOUR_S] += line.amount_cents
    return dict(found)
