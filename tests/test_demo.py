"""`scripts/demo` as scripts outside the project use it."""

import io
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import pytest

from settlement.basis.read import read_basis
from settlement.clearing import files
from settlement.clearing.engine import clear
from settlement.clearing.read import read_folder
from settlement.engine import settle
from settlement.reading.sources import Source
from settlement.rulebooks import all_rulebooks
from settlement.writing.result import result_files
from settlement.writing.tables import zip_bytes
from tests.demo_process import (
    ROOT,
    Demo,
    complete_demo,
    demo_command,
    demo_environment,
    running_demo,
)

FIRST_SCHEMA = """
import django
django.setup()
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.utils import timezone
from portal.parties.tokens import _digest
from portal.sandbox.logins import _token

areas = ("core", "markets", "parties", "positions", "runs", "sandbox")
executor, first = MigrationExecutor(connection), [(area, "0001_initial") for area in areas]
executor.migrate(first)
apps = executor.loader.project_state(first).apps
now, email = timezone.now(), "brp.se@kvart.example"

def add(model, **fields):
    return apps.get_model(model).objects.create(**fields)

add("sandbox.Sandbox", state="ready", is_empty=True)
tso = add("markets.Tso", country="SE", name="Test Grid", first_day=now.date())
add("markets.RulebookTerm", tso=tso, rulebook="se-2024", since="2024-01-01", created_at=now)
party = add("parties.Party", tso=tso, name="Kept AB", likeness="keptab", is_brp=True)
user = add("parties.User", email=email)
member = add("parties.Membership", user=user, tso=tso, party=party, created_at=now)
times = {"created_at": now, "expires_at": now + timezone.timedelta(days=1)}
add("parties.ApiToken", membership=member, name="Demo", digest=_digest(_token(email)), **times)
"""


def _lines(content, party):
    return [line for line in content.decode().splitlines()[1:] if line.startswith(party or "")]


def _clear_again(demo, staff):
    auction = demo.json(staff, "auctions/?state=cleared")["results"][0]
    folder, result = (
        demo.fetch(staff, f"auctions/{auction['id']}/{name}.zip") for name in ("folder", "result")
    )
    outcome = clear(
        read_folder([Source.of_bytes("folder.zip", folder)])[0],
        all_rulebooks()[auction["rulebook"]],
    )
    assert zip_bytes(files.result_files(outcome)) == result


def test_every_login_can_compute_its_runs_again_under_all_five_rulebooks(tmp_path_factory):
    rulebooks = set()
    with complete_demo(tmp_path_factory) as demo:
        for user in demo.users:
            runs = {run["rulebook"]: run for run in demo.json(user, "runs/")["results"]}
            assert bool(runs) == (user["roles"] != ["applicant"]), user
            for key, run in runs.items():
                rulebook = all_rulebooks()[key]
                basis = Source.of_bytes(
                    "basis.zip", demo.fetch(user, f"runs/{run['id']}/basis.zip")
                )
                result = settle(read_basis([basis], currency=rulebook.currency).basis, rulebook)
                again = b"".join(result_files(result)["lines.csv"])
                stored = zipfile.ZipFile(
                    io.BytesIO(demo.fetch(user, f"runs/{run['id']}/result.zip"))
                )
                assert _lines(again, user["party"]) == _lines(stored.read("lines.csv"), None) != []
            rulebooks |= runs.keys()
        for country in ("SE", "NO"):
            _clear_again(demo, demo.user(country, "staff"))

    assert rulebooks == all_rulebooks().keys()


def test_the_demo_keeps_its_data_and_its_folder_to_itself(tmp_path):
    with demo_environment() as environment:
        with Demo(tmp_path, environment, "--empty") as first:
            assert f"serving at {first.url}" in first.output
            assert [(u["tso"], u["party"]) for u in first.users] == [
                ("SE", None),
                ("NO", None),
                ("DK", None),
            ]
            first.json(first.users[0], "parties/", {"name": "Kept AB", "roles": ["brp"]})
            rival = subprocess.run(
                demo_command(tmp_path), env=environment, capture_output=True, text=True
            )
            assert (rival.returncode, "Another demo is using" in rival.stderr) == (1, True)
        assert first.process.returncode == 0

        with Demo(tmp_path, environment) as second:
            assert second.users == first.users
            parties = second.json(second.users[0], "parties/")["results"]
            assert [party["name"] for party in parties] == ["Kept AB"]


def test_a_folder_from_before_applications_and_rights_still_opens(tmp_path):
    with demo_environment() as environment:
        settings = {"DJANGO_SETTINGS_MODULE": "portal.site.settings", "KVART_SANDBOX": "1"}
        variables = environment | settings | {"KVART_DATA": str(tmp_path)}
        subprocess.run([sys.executable, "-c", FIRST_SCHEMA], env=variables, cwd=ROOT, check=True)
        with Demo(tmp_path, environment, "--empty") as demo:
            [user] = demo.users
            [member] = demo.json(user, "memberships/")["results"]
            assert member["rights"] == ["administer", "finance", "resources", "trade", "view"]
            application = demo.json(user, "applications/", {"role": "brp"})
            assert (user["party"], application["state"]) == ("Kept AB", "draft")
    assert "Traceback" not in demo.output, demo.output


def test_beat_drives_the_work_that_falls_due(tmp_path):
    with running_demo(tmp_path, "--empty") as demo:
        staff = demo.user("SE", "staff")
        body = {"name": "Svenska kraftnät", "first_day": "2024-01-01"}
        demo.fetch(staff, "tso/", body, method="PUT")
        until_s = time.monotonic() + 60
        while not (days := demo.json(staff, "days/?last_day=2024-01-02")["results"]):
            assert time.monotonic() < until_s, "no tick opened the days"
            time.sleep(0.25)

    assert [day["day"] for day in days] == ["2024-01-02", "2024-01-01"]


def test_a_demo_that_is_killed_leaves_no_worker_behind(tmp_path):
    with running_demo(tmp_path, "--empty") as demo:
        listed = Path(f"/proc/{demo.process.pid}/task/{demo.process.pid}/children")
        if not listed.exists():
            pytest.skip("only Linux lists a process's children")
        children = [Path(f"/proc/{pid}/cmdline") for pid in listed.read_text().split()]
        assert len(children) == 2
        demo.process.kill()
        demo.process.wait()

    def is_running(command_line):
        try:
            return bool(command_line.read_bytes())
        except OSError:
            return False

    until_s = time.monotonic() + 10
    while any(map(is_running, children)) and time.monotonic() < until_s:
        time.sleep(0.1)
    assert not any(map(is_running, children))
