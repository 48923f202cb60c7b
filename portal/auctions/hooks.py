from django.utils.translation import gettext_lazy as _

from portal.auctions import book, buybacks, fitting, schedule, tasks, todos  # noqa: F401  For its tasks.
from portal.auctions.importing import plan_inputs, undo_inputs
from portal.auctions.models import Clearing
from portal.auctions.monthly import bidding, inviting
from portal.core import clock, registry
from portal.core.access import STAFF, STAFF_AND_BSPS, Actor, Right
from portal.core.imports.plans import Importer, importers
from portal.core.registry import CAPACITY, DueWork, NavigationItem, Tab
from portal.obligations import auctioning, room
from portal.obligations.commands import terms_today

_AUCTIONS, _INVITATIONS = "auctions:auctions", "auctions:invitations"


def _has_markets(actor: Actor) -> bool:
    return bool(terms_today(actor).markets)


def _has_rates(actor: Actor) -> bool:
    return any(market.other_currency for market in terms_today(actor).markets)


def _has_invitations(actor: Actor) -> bool:
    return terms_today(actor).has_invitations


importers["auction-inputs"] = Importer(
    label=_("Import demand and borders"),
    roles=STAFF,
    right=Right.TRADE,
    help_template="auctions/import_help.html",
    unconfirmed=_("Its figures count in no auction until you confirm it."),
    plan=plan_inputs,
    undo=undo_inputs,
)
room.offer_sources += [book.open_bids, bidding.open_bids]
room.named_bid_sources.append(fitting.named_bids)
auctioning.round_sources.append(buybacks.rounds)
auctioning.losing_bid_sources.append(buybacks.losing_bids)
registry.gate_sources.append(todos.next_gate)
registry.todo_sources += [todos.of_staff, todos.of_a_bsp]
registry.due_work += [
    DueWork(schedule.open_auctions, clock.next_midnight),
    DueWork(schedule.close_auctions, schedule.next_instant),
    DueWork(schedule.send_reminders),
    DueWork(inviting.close_invitations, inviting.next_instant),
    DueWork(Clearing.resend_lost),
]
registry.party_lists.append((_("Capacity bids"), "auctions:bids"))
registry.navigation += [
    NavigationItem(CAPACITY, 4, _("Auctions"), _AUCTIONS, "gavel", STAFF_AND_BSPS, _has_markets),
    NavigationItem(
        CAPACITY, 5, _("mFRR-D"), _INVITATIONS, "calendar", STAFF_AND_BSPS, _has_invitations
    ),
]
registry.tabs += [
    Tab(_AUCTIONS, 0, _("Auctions"), _AUCTIONS, STAFF_AND_BSPS),
    Tab(_AUCTIONS, 10, _("Demand and borders"), "auctions:inputs", STAFF),
    Tab(_AUCTIONS, 20, _("Exchange rates"), "auctions:rates", STAFF_AND_BSPS, _has_rates),
    Tab(_AUCTIONS, 30, _("Bids"), "auctions:bids", STAFF_AND_BSPS),
    Tab(_AUCTIONS, 40, _("Receipts"), "auctions:submissions", STAFF_AND_BSPS),
    Tab(_AUCTIONS, 50, _("Interventions"), "auctions:interventions", STAFF_AND_BSPS),
    Tab(_AUCTIONS, 60, _("Clearings"), "auctions:clearings", STAFF),
    Tab(_INVITATIONS, 0, _("Invitations"), _INVITATIONS, STAFF_AND_BSPS),
    Tab(_INVITATIONS, 10, _("Segments"), "auctions:segments", STAFF_AND_BSPS),
    Tab(_INVITATIONS, 20, _("Bids"), "auctions:segment_bids", STAFF_AND_BSPS),
]
