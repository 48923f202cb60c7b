"""A market whose days the clock settles."""

from datetime import timedelta

from portal.markets.models import MarketDay
from portal.markets.terms import change_tso
from portal.runs import due
from portal.runs.estimates.operations import estimate_gaps
from portal.runs.execution import execute_run
from portal.runs.models import Run
from settlement.periods import to_utc
from tests import bases
from tests.bases import day_ahead, energy, regulation
from tests.market import DAY, NOW, Market

SECOND, HOUR = timedelta(seconds=1), timedelta(hours=1)


def moment(text):
    return to_utc(bases.at(text))


FINAL = moment("2026-07-07T00:00")


def span(day, start="00:00", end=None):
    return f"{day}T{start} " + (f"{day}T{end}" if end else f"{day + timedelta(days=1)}T00:00")


class ScheduledMarket(Market):
    def __init__(self, rulebook="se-2024", first_day=DAY):
        super().__init__(rulebook)
        change_tso(actor=self.staff, name="Grid", first_day=first_day, now=NOW)
        self.zone = self.tso.zones[0]

    def rows(self, day=DAY, *, price=50, mwh=96):
        """A day without gaps, on which Alfa is short of all that it consumes."""
        place = {"when": span(day), "zone": self.zone}
        return {
            "price": day_ahead(price, **place),
            "result": regulation("none", **place),
            "energy": energy("consumption", mwh, brp="Alfa", **place),
        }

    def fill(self, day=DAY, *, without=(), **figures):
        rows = self.rows(day, **figures)
        return self.store_rows(*(row for name, row in rows.items() if name not in without))

    def tick(self, now):
        """Return the kind and state of each run that the clock starts."""
        due.open_ended_days(now)
        due.start_due_runs(now)
        started = list(Run.objects.filter(state="running").order_by("pk"))
        for run in started:
            execute_run(run.pk, now=now)
            run.refresh_from_db()
        return [run.kind if run.state == "done" else run.state for run in started]

    def day_id(self, day=DAY):
        return MarketDay.objects.get(tso=self.tso, day=day).pk

    def estimate(self, day=DAY, *, now=FINAL, reason="The sender is down", **more):
        day_id = self.day_id(day)
        return estimate_gaps(actor=self.staff, day_id=day_id, reason=reason, now=now, **more)

    def described(self, day=DAY):
        return self.api().get(f"/api/v1/days/{day}/").json()
