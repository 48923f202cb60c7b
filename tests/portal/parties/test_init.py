import io
import re
from datetime import date

import pytest
from django.core.management import CommandError, call_command
from django.test import Client

from portal.applications.reviewing import publish_agreement_text
from portal.core import registry
from portal.core.access import Right
from portal.core.models import AuditEntry
from portal.markets import registers
from portal.markets.models import GridArea, RulebookTerm, Tso
from portal.parties.management.commands import init as command
from portal.parties.models import Membership, User
from portal.parties.users import add_staff, remove_user
from portal.sandbox.models import Sandbox
from tests.market import NOW

EMAIL, PASSWORD = "admin@grid.example", "a long and odd phrase"
SWEDEN = {
    "country": "se",
    "name": "Example Grid",
    "first-day": "2026-06-01",
    "rulebook": "se-2024",
    "admin": "Admin@grid.example",
}


@pytest.fixture(autouse=True)
def _a_real_installation(settings, monkeypatch):
    settings.KVART_SANDBOX = False
    monkeypatch.delenv("KVART_ADMIN_PASSWORD", raising=False)


def init(*flags, **changed):
    given = SWEDEN | {name.replace("_", "-"): text for name, text in changed.items()}
    output = io.StringIO()
    call_command("init", *(f"--{n}={text}" for n, text in given.items()), *flags, stdout=output)
    return output.getvalue()


def signs_in(password):
    client = Client()
    client.post("/accounts/login/", {"login": EMAIL, "password": password})
    return client.get("/").status_code == 200


def test_the_administrator_chooses_a_password_at_the_printed_link(client):
    link = re.search(r"/accounts/password/reset/key/\S+", init("--rulebook=se-2027:2027-03-01"))[0]
    assert not signs_in("")
    client.post(client.get(link).url, {"password1": PASSWORD, "password2": PASSWORD})
    assert signs_in(PASSWORD)
    tso = Tso.objects.get()
    assert (tso.country, tso.name, tso.first_day) == ("SE", "Example Grid", date(2026, 6, 1))
    assert [*map(str, RulebookTerm.objects.all())] == [
        "se-2024 from 2026-06-01",
        "se-2027 from 2027-03-01",
    ]
    assert set(Membership.objects.get().granted) == set(Right)


def test_the_password_comes_from_the_environment_and_is_not_shown(monkeypatch):
    monkeypatch.setenv("KVART_ADMIN_PASSWORD", PASSWORD)
    assert PASSWORD not in init()
    assert signs_in(PASSWORD)


@pytest.mark.parametrize(
    ("typed", "why"), [([PASSWORD, "another"], "differ"), (["short"] * 2, "12"), ([""] * 2, "12")]
)
def test_a_password_is_typed_twice_and_must_be_strong(monkeypatch, typed, why):
    answers = iter([*typed, PASSWORD, PASSWORD])
    monkeypatch.setattr(command, "getpass", lambda prompt: next(answers))
    with pytest.raises(CommandError, match=why):
        init("--ask-password")
    assert not Tso.objects.exists()
    init("--ask-password")
    assert signs_in(PASSWORD)


@pytest.mark.parametrize(
    ("flags", "changed", "why"),
    [
        ([], {"country": "FI"}, "--country"),
        ([], {"name": " "}, "--name"),
        ([], {"first_day": "2026-02-30"}, "--first-day"),
        ([], {"admin": "nobody"}, "--admin"),
        ([], {"rulebook": "no-2026"}, "se-2024, se-2027"),
        ([], {"rulebook": "se-2024:soon"}, "--rulebook"),
        ([], {"rulebook": "se-2024:2026-06-02"}, "No rulebook is in force on 2026-06-01"),
        (["--rulebook=se-2027"], {}, "two start on"),
        ([f"--password={PASSWORD}"], {}, "unrecognized"),
    ],
)
def test_bad_input_is_named_and_leaves_nothing(flags, changed, why):
    with pytest.raises(CommandError, match=why):
        init(*flags, **changed)
    assert not any(model.objects.exists() for model in (Tso, User, AuditEntry))


def test_running_it_again_changes_no_name_password_or_access(monkeypatch):
    monkeypatch.setenv("KVART_ADMIN_PASSWORD", PASSWORD)
    init()
    entries = AuditEntry.objects.count()
    monkeypatch.setenv("KVART_ADMIN_PASSWORD", "quite another phrase")
    assert "differ" not in init()
    assert "differ" in init(name="Other Grid", admin="other@grid.example")
    assert AuditEntry.objects.count() == entries and signs_in(PASSWORD)
    assert Tso.objects.get().name == "Example Grid"

    first = Membership.objects.get()
    second = add_staff(actor=first.actor(""), email="b@grid.example", rights=Right.values, now=NOW)
    remove_user(actor=second.actor(""), membership_id=first.pk, now=NOW)
    assert "not on its staff" in init()
    assert [*Membership.objects.current()] == [second]


def test_a_second_tso_leaves_a_known_login_its_password(monkeypatch):
    monkeypatch.setenv("KVART_ADMIN_PASSWORD", PASSWORD)
    init()
    monkeypatch.setenv("KVART_ADMIN_PASSWORD", "quite another phrase")
    assert "keeps its password" in init(country="NO", rulebook="no-2026")
    assert sorted(m.tso.country for m in User.objects.get().memberships.all()) == ["NO", "SE"]
    assert signs_in(PASSWORD)


def test_someone_who_only_signed_up_with_the_address_gains_nothing():
    stranger = User(email=EMAIL)
    stranger.set_password(PASSWORD)
    stranger.save()
    assert "chooses a password" in init()
    assert not signs_in(PASSWORD)


def test_a_demo_is_refused(settings):
    Sandbox(is_empty=True).queue(Sandbox.State.BUILDING)
    with pytest.raises(CommandError, match="holds a demo"):
        init()
    settings.KVART_SANDBOX = True
    with pytest.raises(CommandError, match="KVART_SANDBOX"):
        init()
    assert not Tso.objects.exists()


def test_the_home_page_lists_what_to_set_up_until_it_is_done(client):
    init()
    membership = Membership.objects.get()
    admin = {"actor": membership.actor(""), "now": NOW}

    def to_set_up():
        return [t for t in registry.todos_of(admin["actor"], NOW) if t.kind.startswith("setup.")]

    client.force_login(membership.user)
    home = client.get("/").text
    assert len(to_set_up()) == 4
    assert all(todo.url in home and client.get(todo.url).status_code == 200 for todo in to_set_up())

    billing = {"vat_number": "SE556000000101", "iban": "SE4550000000058398257466"}
    registers.change_billing(address="1 Example Street", bic="EXAMSESS", **billing, **admin)
    add_staff(email="b@grid.example", rights=[Right.VIEW], **admin)
    GridArea.objects.create(tso=membership.tso, code="AAA", zone="SE3", created_at=NOW)
    publish_agreement_text(role="bsp", text="Terms", **admin)
    assert [todo.kind for todo in to_set_up()] == ["setup.agreement_texts"]
    publish_agreement_text(role="brp", text="Terms", **admin)
    assert to_set_up() == []
