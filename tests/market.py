"""A TSO at work, for the portal's tests. Everything goes through the real operations."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from django.test import Client
from rest_framework.test import APIClient

from portal.core.imports.operations import confirm_import, process_import, upload_files
from portal.markets.models import MarketDay, Tso
from portal.markets.terms import add_rulebook, set_parameter
from portal.parties.models import Membership, Party, User
from portal.parties.operations import register_party
from portal.parties.tokens import issue_token
from portal.runs.execution import execute_run
from portal.runs.operations import start_run
from settlement.basis.rows import DayAhead
from settlement.basis.write import basis_files
from settlement.money import MEGA
from tests import bases

DAY = date(2026, 6, 24)
NOW = datetime(2026, 6, 25, 8, tzinfo=UTC)

PRICES = {
    "day_ahead": "zone,start,end,price\nSE3,2026-06-24 00:00,2026-06-25 00:00,30\n",
    "regulation": (
        "zone,start,end,direction,up_price,down_price\n"
        "SE3,2026-06-24 00:00,2026-06-24 10:00,none,,\n"
        "SE3,2026-06-24 10:00,2026-06-24 10:15,up,40,10\n"
        "SE3,2026-06-24 10:15,2026-06-25 00:00,none,,\n"
    ),
}
# Alpha is 2 MWh short and Beta 1 MWh long at 10:00, which is -80.00 and 40.00 at PRICES.
VOLUMES = {
    "energy": (
        "brp,zone,kind,start,end,mwh\n"
        "Alpha,SE3,consumption,2026-06-24 10:00,2026-06-24 10:15,12\n"
        "Alpha,SE3,purchase,2026-06-24 10:00,2026-06-24 10:15,10\n"
        "Beta,SE3,production,2026-06-24 10:00,2026-06-24 10:15,1\n"
    )
}


class Market:
    def __init__(self, rulebook="se-2024", since=date(2020, 1, 1)):
        country = rulebook[:2].upper()
        self.tso = Tso.objects.create(
            country=country, name=f"Test Grid {country}", first_day=DAY + timedelta(days=3_650)
        )
        self.rulebook = rulebook
        self.staff = self.actor()
        add_rulebook(actor=self.staff, rulebook=rulebook, since=since, now=NOW)

    def party(self, name, roles=("brp",)):
        known = Party.objects.filter(tso=self.tso, name=name).first()
        return known or register_party(actor=self.staff, name=name, roles=roles, now=NOW)

    def membership(self, name=None):
        """That of the named party's user, or without a name that of a member of staff."""
        party = name and self.party(name)
        user = User.objects.for_email(
            f"{party.pk if party else 'staff'}@{self.tso.country}.example"
        )
        return Membership.objects.get_or_create(
            user=user, tso=self.tso, party=party, ended_at=None, defaults={"created_at": NOW}
        )[0]

    def actor(self, name=None):
        return self.membership(name).actor("Test")

    def browser(self, name=None):
        client = Client()
        client.force_login(self.membership(name).user)
        return client

    def api(self, name=None):
        secret = issue_token(actor=self.actor(name), name="Test", days=1, now=NOW)[1]
        return APIClient(headers={"Authorization": f"Bearer {secret}"})

    def preview(self, files):
        """Upload files, given by name as text or bytes. A name without a dot gets `.csv`."""
        named = [
            (
                name if "." in name else f"{name}.csv",
                data.encode() if isinstance(data, str) else data,
            )
            for name, data in files.items()
        ]
        upload = upload_files(actor=self.staff, kind="market-data", files=named, now=NOW)
        return self._processed(upload)

    def confirm(self, upload):
        confirm_import(actor=self.staff, import_id=upload.pk, accept=True, now=NOW)
        return self._processed(upload)

    def store(self, files):
        upload = self.preview(files)
        assert upload.state == "ready", upload.faults
        assert self.confirm(upload).state == "applied", upload.faults
        return upload

    def settle(self, day=DAY):
        run = start_run(actor=self.staff, day=day, now=NOW)
        execute_run(run.pk, now=NOW)
        run.refresh_from_db()
        return run

    def files(self, *rows):
        """Write rows of `tests.bases` as files, without the day-ahead price that it would add."""
        written = basis_files(bases.basis(self.rulebook, *rows))
        if not any(isinstance(row, DayAhead) for row in rows):
            del written["day_ahead.csv"]
        return written

    def store_rows(self, *rows):
        return self.store(self.files(*rows))

    def set_parameter(self, name, value, since=date(2020, 1, 1), reason=""):
        millionths = int(Decimal(value) * MEGA)
        return set_parameter(
            actor=self.staff, name=name, value=millionths, since=since, reason=reason, now=NOW
        )

    def changed_days(self):
        days = MarketDay.objects.filter(tso=self.tso).order_by("day")
        return [str(day) for day in days if day.state == "changed"]

    def _processed(self, upload):
        process_import(upload.pk, now=NOW)
        upload.refresh_from_db()
        return upload


def totals(run):
    assert run.state == "done", run.faults
    return {statement.party.name: statement.total_cents for statement in run.statements.all()}


def listed(api, path):
    """Return every row of one of the API's lists."""
    rows, url = [], f"/api/v1/{path}"
    while url:
        page = api.get(url).json()
        rows, url = rows + page["results"], page["next"]
    return rows
