from django.utils.translation import gettext_lazy as _

from portal.activation import extending
from portal.activation.selecting import areas, commands, importing, links, schedule, todos
from portal.core import registry
from portal.core.access import STAFF, Right
from portal.core.imports.plans import Importer, importers
from portal.core.registry import DueWork, Tab

_ROOM = "activation:control_room"

importers["needs"] = Importer(
    label=_("Import need and borders"),
    roles=STAFF,
    right=Right.TRADE,
    help_template="activation/needs_import_help.html",
    unconfirmed=_("No bid is activated for its figures until you confirm it."),
    plan=importing.plan_needs,
    undo=importing.undo_needs,
)
extending.bar_sources.append(links.link_bars)
extending.basis_sources.append(areas.price_areas)
extending.bid_button_sources.append(commands.bid_buttons)
registry.todo_sources.append(todos.of_staff)
# Before all other due work, and within the tick: a task of its own could queue behind a run.
registry.due_work.insert(0, DueWork(schedule.select_due, schedule.next_instant))
registry.tabs += [
    Tab(_ROOM, 10, _("Need and borders"), "activation:needs", STAFF),
    Tab(_ROOM, 20, _("Selections"), "activation:selections", STAFF),
]
