"""A market with grid areas, retailers and data providers."""

from datetime import UTC, datetime, timedelta
from itertools import count

from portal.core.imports.operations import upload_files
from portal.markets.registers import save_data_provider, save_grid_area
from portal.parties.providers import invite_to_provider
from portal.positions.gaps import data_gaps, estimate_gap
from portal.positions.responsibilities import add_retailer
from portal.positions.volumes import energy_rows
from portal.sandbox import papers
from settlement.money import MEGA
from settlement.periods import day_end, day_start, format_utc
from tests.market import DAY, NOW, Market

LATER = datetime(2027, 6, 1, tzinfo=UTC)
HEADERS = {
    "meter-data": "retailer,grid_area,kind,start,end,mwh",
    "exchange-trades": "brp,zone,kind,start,end,mwh,market",
    "grid-area-imbalances": "retailer,grid_area,start,end,mwh",
}
_serials = count(1)


def before(days):
    return DAY - timedelta(days=days)


def whole(day):
    return f"{format_utc(day_start(day))},{format_utc(day_end(day))}"


def quarter(number, day=DAY):
    start = day_start(day) + number * 900
    return f"{format_utc(start)},{format_utc(start + 900)}"


class MeteredMarket(Market):
    def __init__(self, rulebook="se-2024"):
        super().__init__(rulebook)
        self.areas = {
            code: self.area(code, zone) for code, zone in (("AAA", "SE3"), ("BBB", "SE3"))
        }

    def area(self, code, zone, **more):
        named = {"code": code, "name": f"Area {code}", "grid_company": "Fictional Grid"}
        return save_grid_area(actor=self.staff, zone=zone, now=NOW, **named, **more)

    def provider(self, name, *deliveries):
        """Return the actor of its first user."""
        record = save_data_provider(
            actor=self.staff,
            name=name,
            market_code=papers.gs1(next(_serials), 13),
            contact_email="desk@provider.example",
            deliveries=deliveries,
            now=NOW,
        )
        return invite_to_provider(
            actor=self.staff,
            data_provider_id=record.pk,
            email=f"{record.pk}@provider.example",
            rights=["finance", "administer"],
            now=NOW,
        ).actor("Test")

    def hold(self, brp, retailer, first_day=None, last_day=None, area="AAA", kind="consumption"):
        return add_retailer(
            actor=self.staff,
            party_id=self.party(brp).pk,
            retailer=retailer,
            grid_areas=[area],
            kinds=[kind],
            first_day=first_day or before(400),
            last_day=last_day,
            reason="Test",
            now=NOW,
        )[0]

    def offer(self, *rows, kind="meter-data", by=None, header=None):
        content = "\n".join([header or HEADERS[kind], *rows]).encode()
        files = [("figures.csv", content)]
        return self._processed(
            upload_files(actor=by or self.staff, kind=kind, files=files, now=NOW)
        )

    def deliver(self, *rows, **options):
        upload = self.offer(*rows, **options)
        assert upload.state == "ready", upload.faults
        assert self.confirm(upload).state == "applied", upload.faults
        return upload

    def mwh(self, day=DAY):
        """What a run of the day would gather, by BRP and kind."""
        sums = {}
        for row in energy_rows(self.tso.pk, day):
            sums[row.brp, row.kind] = sums.get((row.brp, row.kind), 0) + row.wh
        return {key: wh / MEGA for key, wh in sums.items()}

    def gaps(self, day=DAY):
        return data_gaps(self.tso.pk, [day])[day]

    def estimate(self, day=DAY):
        [gap] = self.gaps(day)
        return estimate_gap(actor=self.staff, day=day, key=gap.key, reason="Hub down", now=LATER)


def faults(upload):
    assert upload.state == "refused"
    return " ".join(fault["message"] for fault in upload.faults)
