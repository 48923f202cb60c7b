from django.utils.translation import gettext_lazy as _

from portal.activation import extending
from portal.activation.cover import board, due, settling, todos
from portal.core import registry
from portal.core.access import STAFF_AND_BSPS
from portal.core.registry import DueWork, Tab
from portal.obligations.board import energy_cover_sources

extending.basis_sources.append(settling.availability_rows)
energy_cover_sources.append(board.hourly_cover)
registry.todo_sources += [todos.of_a_bsp, todos.of_staff]
registry.due_work.append(DueWork(due.check_cover, due.next_instant, can_wait=True))
registry.party_lists.append((_("Cover by energy bids"), "activation:cover"))
registry.tabs.append(
    Tab("activation:energy_bids", 8, _("Cover"), "activation:cover", STAFF_AND_BSPS)
)
