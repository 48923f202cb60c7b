from django.utils.translation import gettext_lazy as _

from portal.core import registry
from portal.core.access import STAFF_AND_BSPS, Actor, Right
from portal.core.registry import CAPACITY, CaseSource, DueWork, NavigationItem, Tab
from portal.obligations import breaks, ledger, room, stakes, todos
from portal.obligations.buybacks import buying, replacing
from portal.obligations.plans import due as plans_due
from portal.obligations.plans.commands import has_plans
from portal.obligations.terms import obligation_terms
from portal.obligations.transfers import due as transfers_due
from portal.parties import standing
from portal.resources import offerable

_AWARDS, _PURCHASES, _BOARD = "obligations:awards", "obligations:purchases", "obligations:board"


def _has_transfers(actor: Actor) -> bool:
    return bool(obligation_terms(actor).transfer_rule)


def _has_buybacks(actor: Actor) -> bool:
    return bool(obligation_terms(actor).bought_back)


offerable.commitment_sources.append(room.commitments)
standing.stake_sources.append(stakes.at_stake)
ledger.watchers.append(breaks.mark)
registry.todo_sources += [todos.of_a_bsp, todos.of_staff]
registry.case_sources |= {
    "buyback": CaseSource(_("Buyback"), Right.TRADE, todos.buyback_cases),
    "transfer": CaseSource(_("Transfer"), Right.TRADE, todos.transfer_cases),
    "broken": CaseSource(_("Broken by a result"), Right.TRADE, todos.broken_cases),
}
registry.due_work += [
    DueWork(transfers_due.lapse_hours, transfers_due.next_instant),
    DueWork(transfers_due.send_reminders),
    DueWork(buying.conclude_overdue, buying.next_instant),
    DueWork(replacing.lapse_offers),
    DueWork(plans_due.send_reminders, plans_due.next_instant),
]
registry.party_lists += [(_("Obligations"), _BOARD), (_("Awards"), _AWARDS)]
registry.navigation += [
    NavigationItem(CAPACITY, 6, _("Obligations"), _BOARD, "bolt", STAFF_AND_BSPS),
    NavigationItem(CAPACITY, 7, _("Awards"), _AWARDS, "circle-check", STAFF_AND_BSPS),
]
registry.tabs += [
    Tab(_BOARD, 0, _("Board"), _BOARD, STAFF_AND_BSPS),
    Tab(_BOARD, 10, _("Transfers"), "obligations:transfers", STAFF_AND_BSPS, _has_transfers),
    Tab(_BOARD, 20, _("Buybacks"), "obligations:buybacks", STAFF_AND_BSPS, _has_buybacks),
    Tab(
        _BOARD,
        30,
        _("Replacements"),
        "obligations:replacement_offers",
        STAFF_AND_BSPS,
        _has_buybacks,
    ),
    Tab(_BOARD, 40, _("Shortfalls"), "obligations:shortfalls", STAFF_AND_BSPS),
    Tab(_BOARD, 50, _("Outages"), "obligations:outages", STAFF_AND_BSPS),
    Tab(_BOARD, 60, _("Plans"), "obligations:plans", STAFF_AND_BSPS, has_plans),
    Tab(_AWARDS, 0, _("Awards"), _AWARDS, STAFF_AND_BSPS),
    Tab(_AWARDS, 10, _("Purchases and contracts"), _PURCHASES, STAFF_AND_BSPS),
]
