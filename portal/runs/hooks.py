from django.utils.translation import gettext_lazy as _

from portal.activation.deliveries import outcomes
from portal.core import clock, frozen, registry
from portal.core.access import STAFF, STAFF_AND_BSPS, STAFF_AND_PARTIES, Right
from portal.core.imports.plans import Importer, importers
from portal.core.registry import SETTLEMENT, DueWork, NavigationItem, Tab
from portal.obligations import basis
from portal.obligations.plans.due import imported_name_sources
from portal.runs import activations, due, tasks, todos  # noqa: F401  Importing the tasks registers them.
from portal.runs.commitments import imported_names, imported_rows, imported_specials
from portal.runs.frozen import FROZEN
from portal.runs.insight import hooks as _insight  # noqa: F401
from portal.runs.intake.afrr import plan_afrr_energy
from portal.runs.intake.importer import plan_market_data
from portal.runs.intake.undo import undo_market_data
from portal.runs.models import Run

importers["market-data"] = Importer(
    label=_("Import prices and volumes"),
    roles=STAFF,
    right=Right.FINANCE,
    unconfirmed=_("Its figures count in no settlement until you confirm it."),
    help_template="runs/import_help.html",
    plan=plan_market_data,
    undo=undo_market_data,
)
importers["afrr-energy"] = Importer(
    label=_("Import aFRR energy"),
    roles=STAFF,
    right=Right.FINANCE,
    unconfirmed=_("Its energy is paid in no settlement until you confirm it."),
    help_template="runs/afrr_import_help.html",
    plan=plan_afrr_energy,
    undo=undo_market_data,
)
outcomes.imported_between.append(activations.imported_between)
outcomes.imported_named.append(activations.imported_named)
frozen.records += FROZEN
basis.imported_sources.append(imported_rows)
imported_name_sources.append(imported_names)
basis.special_sources.append(imported_specials)
registry.todo_sources += [todos.days_to_settle, todos.statements_to_check]
registry.due_work += [
    DueWork(due.open_ended_days, clock.next_midnight),
    DueWork(due.start_due_runs, due.next_run_instant),
    DueWork(due.remind_of_unsettled_days, due.next_reminder),
    DueWork(Run.resend_lost),
]
registry.tabs += [
    Tab("runs:days", 10, _("Days"), "runs:days", STAFF),
    Tab("runs:days", 20, _("Estimates"), "runs:estimates", STAFF),
]
registry.navigation += [
    NavigationItem(SETTLEMENT, 20, _("Days"), "runs:days", "calendar", STAFF),
    NavigationItem(SETTLEMENT, 24, _("Runs"), "runs:runs", "player-play", STAFF),
    NavigationItem(
        SETTLEMENT, 26, _("Statements"), "runs:statements", "receipt", STAFF_AND_PARTIES
    ),
    NavigationItem(
        SETTLEMENT, 30, _("Reserves"), "runs:reserves", "battery-charging", STAFF_AND_BSPS
    ),
]
