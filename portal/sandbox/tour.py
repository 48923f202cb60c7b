"""The tour's stops. Each finds its page anew, since visitors and the clock change the demo."""

from collections.abc import Callable
from datetime import datetime
from typing import TYPE_CHECKING, Any, NamedTuple

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from portal.applications.models import Application
from portal.auctions.models import Auction, Bid
from portal.auctions.todos import next_gate
from portal.core import registry
from portal.core.access import Actor
from portal.core.refusals import Refused
from portal.invoices.models import Invoice, Week
from portal.markets.models import Tso
from portal.obligations.ways.coming import coming
from portal.parties.models import Membership, Party
from portal.sandbox.cast import MARKETS
from portal.sandbox.logins import ensure_login
from portal.sandbox.models import Sandbox

if TYPE_CHECKING:
    from django_stubs_ext import StrOrPromise

_MARKET = MARKETS[0]
_APPLICANT, _HYDRO = "Hypothetical Energy AB", _MARKET.generator.name
_BATTERIES, _STAFF = _MARKET.flexible.name, ""
_Finder = Callable[[Actor, datetime], str | None]


class Stop(NamedTuple):
    company: str
    """Whose login it takes. Empty for the TSO's staff."""
    title: "StrOrPromise"
    text: "StrOrPromise"
    route: str
    """Its page, or the list to show where `find` no longer finds an example."""
    find: _Finder | None = None

    @property
    def who(self) -> str:
        return self.company or _("Staff of %(name)s") % {"name": _MARKET.tso_name}


def _first(records: QuerySet[Any]) -> str | None:
    record = records.first()
    return record.get_absolute_url() if record else None


def _todo(kind: str) -> _Finder:
    def find(actor: Actor, now: datetime) -> str | None:
        return next((todo.url for todo in registry.todos_of(actor, now) if todo.kind == kind), None)

    return find


def _application(actor: Actor, now: datetime) -> str | None:
    return _first(Application.objects.visible_to(actor).filter(state=Application.State.RETURNED))


def _grid(actor: Actor, now: datetime) -> str | None:
    gate = next_gate(actor, now)
    return gate.url if gate else None


def _result(actor: Actor, now: datetime) -> str | None:
    own = Bid.objects.visible_to(actor).values("auction")
    return _first(Auction.objects.filter(state=Auction.State.CLEARED, pk__in=own))


def _ways_out(actor: Actor, now: datetime) -> str | None:
    owed = coming(actor, Party.objects.visible_to(actor).get(), now)
    return owed[0].url if owed else None


def _invoice(actor: Actor, now: datetime) -> str | None:
    return _first(Invoice.objects.visible_to(actor))


def _week(actor: Actor, now: datetime) -> str | None:
    drafts = Invoice.objects.visible_to(actor).unissued()
    return _first(Week.objects.filter(pk__in=drafts.values("week")))


PARTS = {
    _("An applicant"): (
        Stop(
            _APPLICANT,
            _("Answer the TSO"),
            _(
                "This company has applied to be a balancing service provider (BSP), and the TSO "
                "wants more. Find the item that is lacking, and the reviewer's note on it."
            ),
            "applications:applications",
            _application,
        ),
        Stop(
            _APPLICANT,
            _("See what remains"),
            _(
                "One checklist says what stands between the company and its first bid. "
                "Follow a rule's key to read the rule and its article in the terms."
            ),
            "parties:standing",
        ),
    ),
    _("A balancing service provider"): (
        Stop(
            _HYDRO,
            _("Start the day"),
            _(
                "You now trade for a company that is admitted. Its tasks come soonest first, each "
                "with what missing it would cost. The header counts down to the next gate."
            ),
            "desk:home",
        ),
        Stop(
            _HYDRO,
            _("Bid before the gate"),
            _(
                "Type MW and a price under an hour, or paste them from a spreadsheet. Try more "
                "than your room and press Check. Then mend it, and submit for a receipt."
            ),
            "auctions:auctions",
            _grid,
        ),
        Stop(
            _HYDRO,
            _("Read a result"),
            _(
                "This auction is cleared. See what you won and what it earns, and open a bid "
                "to read why it won or lost."
            ),
            "auctions:auctions",
            _result,
        ),
        Stop(
            _HYDRO,
            _("Find a way out"),
            _(
                "Suppose that a unit trips, and you cannot deliver what you won. Compare the ways "
                "that are still open by their deadlines and costs, and take one if you like."
            ),
            "obligations:board",
            _ways_out,
        ),
        Stop(
            _BATTERIES,
            _("Answer a transfer"),
            _(
                "You are now another BSP, and are offered someone else's obligation. "
                "See what you would then owe, and confirm or decline."
            ),
            "obligations:transfers",
            _todo("transfer.answer"),
        ),
        Stop(
            _BATTERIES,
            _("Trace an invoice"),
            _(
                "Open a line, then one of its days, then a quarter. "
                "There stand the inputs, the arithmetic and the article behind the amount."
            ),
            "invoices:invoices",
            _invoice,
        ),
    ),
    _("The TSO's staff"): (
        Stop(
            _STAFF,
            _("Work the queue"),
            _(
                "You now work for the TSO. All that waits for a decision is here, by deadline. "
                "Open an application, take the case, and mark an item as in order or lacking."
            ),
            "desk:queue",
        ),
        Stop(
            _STAFF,
            _("Watch the balance"),
            _(
                "Each quarter, energy bids are selected to meet the grid's need. "
                "See which were ordered, how their BSPs answered, and which bids are next in price."
            ),
            "activation:control_room",
        ),
        Stop(
            _STAFF,
            _("Close a gap"),
            _(
                "This day lacks a price and some meter data, and cannot become final without "
                "them. See who owes what, and type the missing price or estimate it."
            ),
            "runs:days",
            _todo("day.gaps"),
        ),
        Stop(
            _STAFF,
            _("Release the invoices"),
            _(
                "The unusual drafts come first, above the proof that all add up to the runs. "
                "It takes two people: release those that your colleague has prepared."
            ),
            "invoices:weeks",
            _week,
        ),
        Stop(
            _STAFF,
            _("Move the clock"),
            _(
                "Jump past the next gate, which closes the auction that you bid in. "
                "Once it is cleared, the stop “Read a result” shows how your bid did."
            ),
            "sandbox:controls",
        ),
    ),
}
STOPS = dict(enumerate((stop for stops in PARTS.values() for stop in stops), 1))


def why_closed() -> str:
    sandbox = Sandbox.objects.first()
    if sandbox is None or sandbox.is_empty:
        return str(_("The tour needs the demo's companies. Start the demo without --empty."))
    if sandbox.fed_until is None:
        return str(_("The tour opens when the demo's history is complete."))
    return ""


def login_for(stop: Stop, now: datetime) -> Membership:
    if reason := why_closed():
        raise Refused("", reason)
    tso, party = Tso.objects.get(country=_MARKET.country), None
    if stop.company:
        # The oldest, since a visitor can sign up under the same name.
        party = Party.objects.filter(tso=tso, name=stop.company).order_by("pk").first()
        if party is None:
            message = _("%(company)s has been renamed. Reset the demo to get this stop back.")
            raise Refused("", message % {"company": stop.company})
    return ensure_login(tso, party, now=now)


def page_of(stop: Stop, actor: Actor, now: datetime) -> str | None:
    """None where the stop's example is gone."""
    return stop.find(actor, now) if stop.find else reverse(stop.route)
