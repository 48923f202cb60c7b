"""The short history, which the real operations make: the demo's, and what that lacks."""

from datetime import UTC, datetime, timedelta

from django.db import connection
from django.utils import timezone

from portal.activation.deliveries.log.keeping import issue_log_report, justify_order, logged_orders
from portal.activation.deliveries.units.reporting import UnitFigure, report_units
from portal.activation.mari.failures import announce_failure, end_failure
from portal.collateral.drawing import draw_collateral, drawable_cents
from portal.core import clock, registry
from portal.core.access import Actor
from portal.invoices.models import Week
from portal.invoices.payments.overdue import open_invoices
from portal.markets.models import RulebookTerm
from portal.objections.deciding import reject_objection
from portal.parties.models import Party
from portal.resources.models import Placement
from portal.sandbox import disputes, history, weeks
from portal.sandbox.capacity import finish_clearings
from portal.sandbox.cast import MARKETS
from portal.sandbox.estimates import finish_runs
from portal.sandbox.logins import demo_actor, demo_staff
from portal.sandbox.models import Sandbox
from settlement.codes import Product
from settlement.money import MEGA
from settlement.periods import HOUR_S, day_start, to_utc
from year.copying import FIRST_ID

NOW = datetime(2027, 2, 17, 11, 5, tzinfo=UTC)
"""A Wednesday noon, with every rulebook in force for a year and no change of clocks near it."""
_SWEDEN = MARKETS[0]
_WORDS = "Made up for the benchmark"


def stop_the_clock() -> None:
    clock.use_offset(lambda: NOW - timezone.now() + timedelta(milliseconds=500))


def tick() -> None:
    """The market's own due work, without the demo's simulated parties."""
    for work in registry.due_work:
        if not work.run.__module__.startswith("portal.sandbox"):
            work.run(NOW)


def catch_up() -> None:
    for _round in range(2):
        tick()
        finish_clearings(NOW)
        finish_runs(NOW)


def build_demo() -> None:
    with connection.cursor() as cursor:
        cursor.execute("SELECT setval(oid, %s) FROM pg_class WHERE relkind = 'S'", [FIRST_ID])
    # One week that is paid, one with open invoices and one in review.
    weeks.INVOICED_WEEKS.update(dict.fromkeys(weeks.INVOICED_WEEKS, 2))
    Sandbox.objects.create(state=Sandbox.State.READY, is_empty=False)
    history.create_markets(with_companies=True, now=NOW)
    history.build_history(lambda step, share: None, NOW)


def _object_and_lose(staff: Actor) -> None:
    """In the week that is copied."""
    week = Week.objects.visible_to(staff).earliest("first_day")
    invoice = week.invoices.get(party__name=_SWEDEN.generator.name, role="brp")
    assert invoice.issued_at
    then = invoice.issued_at + timedelta(hours=1)
    objection = disputes.object_to_invoice(_SWEDEN, staff, invoice, then)
    reject_objection(actor=staff, objection_id=objection.pk, reason=_WORDS, now=then)


def _report_a_unit(staff: Actor) -> None:
    party, start = Party.objects.get(name=_SWEDEN.generator.name), day_start(clock.day_of(NOW))
    own = Placement.objects.on(clock.day_of(NOW)).filter(group__party=party, group__layer="mfrr")
    figure = UnitFigure(Product.MFRR_UP, own.earliest("pk").group.name, start, start + HOUR_S, MEGA)
    report_units(actor=demo_actor(party, NOW), figures=[figure], now=NOW)


def _lose_mari(staff: Actor) -> None:
    first_day = RulebookTerm.objects.visible_to(staff).get(rulebook="se-2027").since
    start = to_utc(day_start(first_day))
    failure = announce_failure(actor=staff, text=_WORDS, now=start)
    end_failure(actor=staff, failure_id=failure.pk, now=start + timedelta(hours=1))


def _draw_on_collateral(staff: Actor) -> None:
    for invoice in open_invoices(staff.tso_id):
        if drawable_cents(invoice, clock.day_of(NOW)):
            draw_collateral(
                actor=staff, invoice_id=invoice.pk, amount_cents=1, reason=_WORDS, now=NOW
            )
            return


def _keep_the_log(staff: Actor) -> None:
    words = dict.fromkeys(("background", "justification"), _WORDS)
    for order in logged_orders(staff):
        justify_order(actor=staff, order_id=order.pk, purpose="congestion", now=NOW, **words)
    issue_log_report(actor=staff, first_day=clock.day_of(NOW - timedelta(weeks=13)), now=NOW)


def add_what_the_demo_lacks() -> None:
    sweden, norway = (demo_staff(market, NOW) for market in MARKETS[:2])
    for step in (_object_and_lose, _report_a_unit, _lose_mari, _draw_on_collateral):
        step(sweden)
    _keep_the_log(norway)
    catch_up()
