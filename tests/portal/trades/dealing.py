"""BRPs that trade and plan. Figures are in MWh or MW, and times are market time."""

from datetime import UTC, date, datetime, timedelta

from django.core.files.uploadedfile import SimpleUploadedFile
from lxml import html

from portal.core import registry
from portal.core.models import Notification
from portal.markets.registers import save_grid_area
from portal.positions.responsibilities import add_retailer
from portal.trades.bilateral.reporting import report_trade
from portal.trades.models import Trade
from portal.trades.plans.sending import send_production_plan
from settlement.periods import QUARTER_S, day_end, day_start, format_utc, to_utc
from settlement.trading.plans import PlanKind
from tests import bases
from tests.entry import EntryMarket

EVE = datetime(2026, 6, 23, 8, tzinfo=UTC)
SECOND = timedelta(seconds=1)
SPRING, AUTUMN = date(2026, 3, 29), date(2026, 10, 25)
_ADMITTED = datetime(2026, 1, 5, 8, tzinfo=UTC)


def moment(text):
    return to_utc(bases.at(text))


def series(figures, start, step_s):
    first = start if isinstance(start, int) else bases.at(start)
    return {first + n * step_s: bases.mega(figure) for n, figure in enumerate(figures)}


class TradeMarket(EntryMarket):
    """Alpha, Beta and Gamma may trade."""

    def __init__(self, rulebook="no-2026"):
        super().__init__(rulebook)
        self.zone = self.tso.zones[0]
        for name in ("Alpha", "Beta", "Gamma"):
            self.admit(name, ("brp",), now=_ADMITTED)

    def retailer(self, brp, name, kind="consumption"):
        code = f"A{self.party(brp).pk}"
        area = {"code": code, "name": code, "zone": self.zone, "grid_company": "Fictional Grid"}
        save_grid_area(actor=self.staff, now=_ADMITTED, **area)
        about = {"grid_areas": [code], "kinds": [kind], "first_day": _ADMITTED.date()}
        add_retailer(actor=self.actor(brp), retailer=name, now=_ADMITTED, **about)

    def report(self, name, other, *mwh, start="10:00", now=EVE, **more):
        """Purchases, a quarter each. With a `reason`, staff enter them."""
        given = {"zone": self.zone, "replace": True, "party_id": self.party(name).pk} | more
        return report_trade(
            actor=self.staff if "reason" in more else self.actor(name),
            other_id=self.party(other).pk,
            figures=series(mwh, start, QUARTER_S),
            now=now,
            **given,
        )

    def plan(self, kind, *mw, start="10:00", name="Alpha", now=EVE, **more):
        return send_production_plan(
            actor=self.staff if "reason" in more else self.actor(name),
            party_id=self.party(name).pk,
            zone=self.zone,
            kind=kind,
            figures=series(mw, start, PlanKind(kind).step_s),
            now=now,
            **more,
        )

    def side(self, name):
        return Trade.objects.get(party=self.party(name))

    def counted(self, name):
        return [q.counted.wh / 10**6 for q in self.side(name).quarters if q.is_reported]

    def todos(self, name, kind, now=EVE):
        return [todo for todo in registry.todos_of(self.actor(name), now) if todo.kind == kind]

    def told(self, name):
        own = Notification.objects.filter(party_id=self.party(name).pk).order_by("pk")
        return [one.text for one in own if one.key.startswith(("trade.", "production_plan."))]

    def price(self, day):
        """Give the whole day a price of 30, without regulation."""
        span = f"{self.zone},{format_utc(day_start(day))},{format_utc(day_end(day))}"
        self.store(
            {
                "day_ahead": f"zone,start,end,price\n{span},30\n",
                "regulation": f"zone,start,end,direction\n{span},none\n",
            }
        )


def upload(client, path, content, name="sheet.csv", **more):
    content = content.encode() if isinstance(content, str) else content
    return client.post(
        f"/api/v1/{path}/upload/", {"file": SimpleUploadedFile(name, content), **more}
    )


def main_text(response):
    return " ".join(html.fromstring(response.content).find(".//main").text_content().split())
