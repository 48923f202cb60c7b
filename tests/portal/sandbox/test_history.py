"""The demo's full history, built once, two days after October's clock change."""

from collections import Counter
from datetime import UTC, date, datetime, timedelta
from io import BytesIO
from zipfile import ZipFile

import pytest
import time_machine
from django.test import Client
from django.urls import reverse

from portal.activation.cover.reading import DayCover
from portal.activation.models.heartbeats import Heartbeat
from portal.activation.models.orders import Order
from portal.activation.models.selections import Selection
from portal.activation.selecting.needs import Figure, NeedKey, set_needs
from portal.applications import papers
from portal.applications.models import Application
from portal.auctions.models import Auction, Bid, Invitation
from portal.collateral.models import Deposit
from portal.core import clock
from portal.core.attachments import current
from portal.core.imports.operations import confirm_import, import_at_once, process_import
from portal.core.models import Attachment, AuditEntry, Import, Notification
from portal.core.tasks import tick
from portal.exchange.models.messages import Message
from portal.invoices.models import InvoiceLine
from portal.invoices.queries import causes_of, counted_weeks
from portal.markets.calendar import Calendar
from portal.markets.models import MarketDay, PriceSeries, RulebookTerm, Tso
from portal.obligations.models import Shortfall, Transfer
from portal.obligations.plans.reading import DayPlans
from portal.obligations.terms import Terms
from portal.obligations.transfers.agreeing import confirm_transfer, offer_transfer
from portal.parties.mail_topics import topic_of
from portal.parties.models import Delegation, Membership, Party
from portal.parties.standing import standings_of
from portal.resources.models import Claim, Prequalification, Proposal, Resource
from portal.runs.execution import execute_run
from portal.runs.models import Run, Statement
from portal.runs.operations import start_run
from portal.sandbox import jumps, operations, tour
from portal.sandbox.cast import MARKETS, RIVAL_NAMES
from portal.sandbox.logins import login_list
from portal.sandbox.models import Mail, Sandbox
from settlement.basis.read import read_basis
from settlement.codes import Product
from settlement.engine import settle
from settlement.money import MEGA
from settlement.obligations.portions import Portion
from settlement.periods import HOUR_S, QUARTER_S, to_instant, to_utc
from settlement.reading.sources import Source
from settlement.rulebooks import all_rulebooks
from settlement.writing.result import result_files
from tests.portal.sandbox import demo
from tests.portal.site.lasting import lasting_data

TODAY = date(2026, 10, 27)
NEXT_FEED = datetime(2026, 10, 28, 5, tzinfo=UTC)


@pytest.fixture(scope="module", autouse=True)
def _history(django_db_setup, django_db_blocker):
    with (
        time_machine.travel(datetime(2026, 10, 27, 9, tzinfo=UTC), tick=False),
        lasting_data(django_db_blocker),
    ):
        assert demo.build().state == "ready"
        tick()
        yield


def fed(day=TODAY):
    arrived = Import.objects.filter(title=f"synthetic-{day}.zip", state="applied")
    return {tso.country for tso in Tso.objects.filter(pk__in=arrived.values("tso_id"))}


def todo_kinds():
    return {own.user.email.split("@")[0]: demo.todo_kinds(own.actor("")) for own in demo.logins()}


def test_days_are_settled_under_all_five_rulebooks_without_gaps_or_warnings():
    assert {run.rulebook for run in Run.objects.all()} == set(all_rulebooks())
    older = Run.objects.filter(day__lt=TODAY - timedelta(days=1))
    assert [r for r in older if r.state != "done" or r.gaps or r.warnings] == []


@pytest.mark.rule("RUN-2")
def test_every_run_gives_its_stored_result_when_its_basis_is_settled_again():
    runs = Run.objects.filter(state="done").select_related("files")
    assert {run.kind for run in runs} == set(Run.Kind)
    for run in runs:
        source = Source.of_bytes("basis.zip", bytes(run.files.basis_zip))
        result = settle(read_basis([source], currency=run.book.currency).basis, run.book)
        stored = ZipFile(BytesIO(run.files.result_zip))
        for name in ("lines.csv", "prices.csv"):
            assert b"".join(result_files(result)[name]) == stored.read(name), (run, name)


@pytest.mark.rule("INV-1", "INV-3")
@pytest.mark.parametrize(("country", "invoiced"), [("SE", 3), ("NO", 2), ("DK", 2)])
def test_each_tso_has_invoiced_weeks_and_one_in_review_that_equal_their_runs(country, invoiced):
    staff = demo.staff(country)
    weeks = counted_weeks(staff)
    assert [week.state for week in weeks] == ["review"] + ["issued"] * invoiced
    for week in weeks:
        billed = week.inclusions.all()
        runs_cents = sum(s.total_cents for one in billed for s in one.run.statements.listed())
        earlier = Statement.objects.filter(run__in=billed.values("earlier_run")).listed()
        lines = InvoiceLine.objects.filter(invoice__week=week).exclude(kind="settlement")
        assert sum(i.total_cents - i.vat_cents for i in week.invoices.all()) == (
            runs_cents - sum(s.total_cents for s in earlier) + sum(x.amount_cents for x in lines)
        )
    corrections = InvoiceLine.objects.filter(invoice__week=weeks[0]).exclude(corrects=None)
    assert any(causes_of(staff, line) for line in corrections)
    assert demo.todo_kinds(staff) >= {"invoices.draft", "invoices.prepared"}


def test_only_yesterday_has_gaps_and_no_day_has_changed_since_its_run():
    assert {day.state for day in MarketDay.objects.filter(day__lt=TODAY)} == {"settled"}
    assert [run.day for run in Run.objects.all() if run.gaps] == [TODAY - timedelta(days=1)] * 3


def test_every_login_has_something_to_do():
    for membership in demo.logins():
        expected = {"day.gaps", "import.waiting", "queue.application", "queue.prequalification"}
        if membership.party:
            is_admitted = membership.party.is_admitted
            expected = {"statement.unchecked" if is_admitted else "standing.agreement"}
        assert demo.todo_kinds(membership.actor("")) >= expected, membership
        browser = demo.browser(membership)
        for todo in browser.get("/").context["todos"]:
            assert browser.get(todo.url, follow=True).status_code == 200, (membership, todo)


def test_the_capacity_markets_have_results_and_leave_each_side_a_task():
    closed = Auction.objects.filter(closes_at__lt=clock.now())
    assert {(a.rulebook, a.market, a.state) for a in closed} == {
        *(("se-2024", market, "cleared") for market in ("fcr_first", "fcr_second", "frr")),
        ("no-2026", "frr", "cleared"),
    }
    assert Bid.objects.filter(currency="SEK", result__watts__gt=0).exists()
    assert any(auction.clearing.exchanges for auction in closed)
    assert [own.state for own in Invitation.objects.all()] == ["open", "closed", "decided"]
    kinds = todo_kinds()
    assert "auction.lacks" in kinds["staff.se"]
    assert "invitation.closed" in kinds["staff.no"]
    assert "auction.bid" in kinds["bsp-brp.se"] & kinds["bsp-brp.no"]
    assert "intervention.asked" in kinds["bsp.se"] & kinds["bsp.no"]


def test_the_obligations_leave_each_side_a_task():
    kinds = todo_kinds()
    assert kinds["bsp.se"] >= {"transfer.answer", "outage.uncovered", "plan.missing"}
    assert kinds["bsp-brp.se"] >= {"transfer.differing", "plan.missing"}
    assert "transfer.answer" in kinds["bsp.no"]
    assert "queue.buyback" in kinds["staff.se"] and "queue.transfer" in kinds["staff.no"]
    assert set(Shortfall.objects.values_list("tso__country", flat=True)) == {"SE", "NO", "DK"}


def test_the_energy_markets_have_run_for_two_hours_and_leave_each_side_a_task():
    selections = Selection.objects.all()
    assert Counter(own.tso.country for own in selections) == {"SE": 9, "NO": 9, "DK": 9}
    assert {own.state for own in selections} == {"met"}
    assert any(len({zone.area for zone in own.zones}) > 1 for own in selections)
    assert {order.answer for order in Order.objects.filter(kind="scheduled")} == {"activated"}
    assert set(Heartbeat.objects.values_list("state", flat=True)) <= {"answered", "waiting"}
    taken = Message.objects.filter(is_outgoing=False).values_list("tso__country", "status")
    assert sorted(taken) == [("NO", 200), ("NO", 422), ("SE", 200), ("SE", 422)]
    kinds = todo_kinds()
    assert kinds["bsp.se"] >= {"order.answer", "delivery", "figures", "cover.missing"}
    assert "order.answer" in kinds["bsp.no"] and "mfrr_d_log" in kinds["staff.no"]
    assert all("need.missing" in kinds[f"staff.{country}"] for country in ("se", "no", "dk"))


def test_the_simulated_companies_bid_for_each_day_and_cover_what_they_owe():
    demo.move(NEXT_FEED + timedelta(hours=2))
    assert Selection.objects.latest("start").start == clock.now()
    assert set(Selection.objects.values_list("state", flat=True)) == {"met"}
    assert not Order.objects.filter(kind="scheduled", answer="").exists()
    for market in MARKETS[:2]:
        calendar = Calendar(demo.staff(market.country).tso_id)
        quarters = DayCover(calendar, TODAY + timedelta(days=1), clock.now()).quarters
        lacking = {quarter.party.name for quarter in quarters if quarter.missing_w}
        assert len({quarter.party for quarter in quarters}) > 1
        assert lacking <= {market.flexible.name}


def test_the_simulation_keeps_a_need_that_a_visitor_has_given():
    start = to_instant(clock.now()) + 2 * HOUR_S
    figure = Figure(NeedKey("SE3"), start, start + QUARTER_S, 77 * MEGA)
    set_needs(actor=demo.staff(), figures=[figure], now=clock.now())
    demo.move(to_utc(start))
    selection = Selection.objects.get(tso__country="SE", start=to_utc(start))
    assert {zone.zone: zone.need_w for zone in selection.zones}["SE3"] == 77 * MEGA


def test_the_simulated_companies_answer_an_offer_and_keep_their_plans():
    offered = Transfer.objects.get(state="waiting", tso__country="SE")
    batteries = demo.logins().get(party=offered.receiver).actor("")
    confirm_transfer(actor=batteries, transfer_id=offered.pk, now=clock.now())
    hourly_w = {row.hour: row.watts for row in offered.hours.all()}
    back = offer_transfer(
        actor=batteries,
        portion=Portion.by_hour(Product(offered.product), offered.to_zone, hourly_w),
        receiver_id=offered.giver_id,
        to_zone=offered.zone,
        now=clock.now(),
    )
    assert DayPlans(offered.giver, TODAY, Terms(offered.tso_id)).gap(clock.now())
    tick()
    back.refresh_from_db()
    assert back.state == "confirmed"
    for rival in Party.objects.filter(name__in=RIVAL_NAMES):
        assert DayPlans(rival, TODAY, Terms(rival.tso_id)).gap(clock.now()) is None


def test_the_auctions_go_on_with_the_clock_and_their_awards_are_settled():
    demo.move(NEXT_FEED + timedelta(hours=2))
    passed = Auction.objects.filter(closes_at__range=(NEXT_FEED - timedelta(hours=20), clock.now()))
    assert [(a.state, a.bids.exists()) for a in passed] == [("cleared", True)] * 4
    for country in ("SE", "NO", "DK"):
        run = start_run(actor=demo.staff(country), day=TODAY, now=clock.now())
        execute_run(run.pk)
        run.refresh_from_db()
        assert (run.state, run.faults, run.gaps) == ("done", [], [])


def test_the_standing_companies_may_bid_or_trade_but_for_one_without_a_balance_agreement():
    admitted = [party for party in Party.objects.all() if party.is_admitted]
    standings = [standing for party in admitted for standing in standings_of(party, TODAY)]
    assert len(standings) == 15 + len(RIVAL_NAMES)
    barred = [(s.party.name, step.key) for s in standings for step in s.open_steps]
    assert barred == [("Pretend Boilers ApS", "balance_agreement")]


def test_every_case_has_the_history_and_the_papers_that_its_operations_leave():
    for model in (Application, Deposit, Prequalification, Proposal, Claim, Delegation):
        entries = AuditEntry.objects.filter(subject_type=model._meta.label_lower)
        assert model.objects.exists()
        assert not model.objects.exclude(pk__in=entries.values("subject_id")), model
    for application in Application.objects.filter(state="accepted"):
        issued = current(application).filter(purpose__in=papers.PURPOSES)
        assert [bytes(paper.content.data[:5]) for paper in issued] == [b"%PDF-"] * 2


def test_swedens_staff_have_forty_applications_waiting_and_a_bsp_5000_points():
    assert Application.objects.filter(tso__country="SE", state="submitted").count() == 40
    assert Resource.objects.get(name="Heat pumps").points.count() == 5_000


def test_the_waiting_previews_can_be_stored_as_they_are():
    for upload in Import.objects.filter(state="ready"):
        actor = Membership.objects.filter(tso=upload.tso_id, party=None).first().actor("")
        confirm_import(actor=actor, import_id=upload.pk, accept=False, now=clock.now())
        process_import(upload.pk)
    assert {upload.state for upload in Import.objects.all()} == {"applied"}


def test_a_statement_of_each_rulebook_opens_down_to_its_largest_period():
    for key in all_rulebooks():
        statement = Statement.objects.filter(run__rulebook=key, party__is_bsp=True).first()
        browser = demo.browser(demo.logins().get(party=statement.party))
        _span, _cents, url = browser.get(statement.get_absolute_url()).context["largest"][0]
        assert browser.get(url).context["explained"]


def test_the_listed_logins_have_the_fixed_fields_and_their_tokens_work():
    logins = login_list()
    assert len({login["email"] for login in logins}) == len(logins) == 22
    for login in logins:
        assert list(login) == ["email", "password", "token", "tso", "party", "roles"]
        assert (login["party"] is None) == (login["roles"] == ["staff"])
        me = demo.api(login).get("/api/v1/me/").json()
        assert (me["email"], me["roles"]) == (login["email"], login["roles"])
    assert {login["tso"] for login in logins} == {"SE", "NO", "DK"}
    assert {login["party"] for login in logins} == {
        None,
        *(party.name for party in Party.objects.exclude(name__in=RIVAL_NAMES) if party.is_admitted),
        *(f"Hypothetical Energy {suffix}" for suffix in ("AB", "AS", "A/S")),
        "Make-believe Operations AB",
    }


def test_each_stop_of_the_tour_opens_its_page_for_its_role(client):
    seen = []
    for number, stop in tour.STOPS.items():
        page = client.post("/sandbox/tour/", {"stop": number}, follow=True)
        assert page.status_code == 200 and not page.context["messages"], stop.title
        assert f"Stop {number} of {len(tour.STOPS)}" in page.text
        actor = page.context["actor"]
        assert actor.organisation == (stop.company or "Svenska kraftnät")
        seen.append((max(actor.roles), page.resolver_match.view_name))
    assert seen == [
        ("applicant", "applications:application"),
        ("applicant", "parties:standing"),
        ("bsp", "desk:home"),
        ("bsp", "auctions:grid"),
        ("bsp", "auctions:auction"),
        ("bsp", "obligations:ways"),
        ("bsp", "obligations:transfer"),
        ("bsp", "invoices:invoice"),
        ("staff", "desk:queue"),
        ("staff", "activation:control_room"),
        ("staff", "runs:day"),
        ("staff", "invoices:week"),
        ("staff", "sandbox:controls"),
    ]
    assert "Stop 13 of" in client.get("/parties/").text
    client.post("/sandbox/tour/", {"stop": "end"})
    assert "Stop 13 of" not in client.get("/parties/").text


def test_a_stop_whose_example_is_gone_says_so_and_opens_its_list(client, monkeypatch):
    for number, stop in tour.STOPS.items():
        if stop.find:
            monkeypatch.setitem(tour.STOPS, number, stop._replace(find=lambda actor, now: None))
            page = client.post("/sandbox/tour/", {"stop": number}, follow=True)
            assert page.resolver_match.view_name == stop.route and "dealt with" in page.text


@pytest.mark.parametrize(("stop", "why"), [("14", "1 to 13"), ("²", "1 to 13"), ("1", "renamed")])
def test_a_stop_that_cannot_be_visited_says_why_and_signs_nobody_in(client, stop, why):
    Party.objects.filter(name="Hypothetical Energy AB").update(name="Another name")
    page = client.post("/sandbox/tour/", {"stop": stop}, follow=True)
    assert why in page.text and page.context["actor"] is None


def test_a_jump_to_the_next_gate_clears_that_auction_alone():
    waiting = Auction.objects.filter(tso__country="SE", state="open").order_by("closes_at")
    first, *later = waiting
    demo.move(jumps.moment_of("gate", actor=demo.staff(), now=clock.now()))
    first.refresh_from_db()
    assert first.state == "cleared" and list(waiting.all()) == later


def test_the_next_run_is_tonights_final_one_and_the_next_invoices_are_mondays():
    moments = [jumps.moment_of(k, actor=demo.staff(), now=clock.now()) for k in ("run", "invoice")]
    assert moments == [clock.end_of(TODAY), clock.end_of(date(2026, 11, 1))]


def test_every_notification_has_a_topic_by_which_its_mail_is_chosen():
    keys = set(Notification.objects.values_list("key", flat=True))
    assert keys and {key for key in keys if topic_of(key) is None} == set()


def test_a_listed_password_signs_in():
    client, login = Client(), [login for login in login_list() if login["party"]][-1]
    client.post(reverse("account_login"), {"login": login["email"], "password": login["password"]})
    assert client.get("/").context["actor"].organisation == login["party"]


def test_starting_again_keeps_the_data():
    assert operations.open_sandbox(empty=True).state == "ready"
    assert not Sandbox.objects.get().is_empty


def test_a_days_data_arrives_at_six_the_next_morning_and_outdates_no_run():
    demo.move(NEXT_FEED - timedelta(seconds=1))
    assert fed() == set()
    demo.move(NEXT_FEED)
    assert fed() == {"SE", "NO", "DK"}
    assert "changed" not in {day.state for day in MarketDay.objects.all()}


def test_the_feed_leaves_a_visitors_own_prices_alone():
    prices = b"zone,start,end,price\nSE3,2026-10-27 00:00,2026-10-28 00:00,30\n"
    files = [("day_ahead.csv", prices)]
    import_at_once(actor=demo.staff(), kind="market-data", files=files, now=clock.now())
    demo.move(NEXT_FEED)
    stored = PriceSeries.objects.filter(tso__country="SE", day=TODAY)
    assert fed() == {"NO", "DK"}
    assert set(stored.get(file="day_ahead", zone="SE3", is_current=True).values) == {3_000}


def test_what_visitors_change_in_one_market_does_not_stop_the_feed():
    term, now = RulebookTerm.objects.get(tso__country="NO"), clock.now()
    RulebookTerm.objects.filter(pk=term.pk).update(withdrawn_at=now)
    Party.objects.filter(name="Example Retail AB").update(is_brp=False, is_bsp=True)
    assert demo.move(NEXT_FEED).fed_until == TODAY
    assert "DK" in fed() and "NO" not in fed()


def test_a_reset_erases_everything_and_keeps_the_logins(monkeypatch):
    """The applicants' and reviewers' logins come back with the history, which is left out here."""
    monkeypatch.setattr(operations, "build_history", lambda progress, now: None)
    logins = [login for login in login_list() if login["roles"] != ["applicant"]]
    logins = [login for login in logins if not login["email"].startswith("reviewer")]
    assert demo.api().post("/api/v1/sandbox/reset/").status_code == 202
    assert demo.work().state == "ready"
    erased = (Run, Import, PriceSeries, Application, Resource, Deposit, Attachment, Mail)
    assert [model for model in erased if model.objects.exists()] == []
    assert login_list() == logins
    assert {demo.api(login).get("/api/v1/me/").status_code for login in logins} == {200}
