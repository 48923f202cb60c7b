"""Writes transfers and their hours. Callers hold both parties' locks, and have made the checks."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

from django.utils.translation import gettext as _

from portal.core.refusals import Conflict
from portal.obligations.acting import Acting
from portal.obligations.basis import span_of
from portal.obligations.changes import after_change
from portal.obligations.models import Transfer, TransferHour
from portal.obligations.words import hourly_label
from portal.parties.models import Party
from settlement.codes import Product
from settlement.obligations.terms import buyback_closes, reminder_lead_s, transfer_closes
from settlement.periods import to_utc

State = Transfer.State


class Route(NamedTuple):
    """What all hours of a transfer have in common."""

    giver: Party
    receiver: Party
    product: Product
    zone: str
    to_zone: str

    @staticmethod
    def of(transfer: Transfer) -> "Route":
        parties = transfer.giver, transfer.receiver
        return Route(*parties, Product(transfer.product), transfer.zone, transfer.to_zone)


def _require_unused(giver: Party, reference: str) -> None:
    if reference and (earlier := Transfer.objects.filter(giver=giver, reference=reference).first()):
        raise Conflict(_("%(earlier)s already has this reference.") % {"earlier": earlier})


def add_reference(transfers: Collection[Transfer], reference: str) -> None:
    """For an offer that only answers what the receiver has reported, and so begins nothing."""
    transfer = min(transfers, key=lambda own: bool(own.reference))
    _require_unused(transfer.giver, reference)
    if not transfer.reference:
        transfer.reference = reference
        transfer.save(update_fields=["reference"])


def begin(
    acting: Acting, route: Route, hours: Collection[int], reference: str = "", **groups: int | None
) -> Transfer:
    _require_unused(route.giver, reference)
    return Transfer.objects.create(
        tso_id=acting.actor.tso_id,
        reference=reference,
        created_at=acting.now,
        **route._asdict(),
        **span_of(hours),
        **groups,
    )


def new_hour(acting: Acting, transfer: Transfer, hour: int) -> TransferHour:
    """Its deadlines are those of the time when it is entered."""
    terms = acting.terms
    lead = timedelta(seconds=reminder_lead_s(terms.figures(hour)))
    closes_at = terms.deadline(transfer_closes, hour)
    row = TransferHour(
        transfer=transfer, start=to_utc(hour), closes_at=closes_at, remind_at=closes_at - lead
    )
    if Product(transfer.product).reserve in terms.of(hour).bought_back:
        row.buyback_closes_at = terms.deadline(buyback_closes, hour)
        row.warn_at = row.buyback_closes_at - lead
    return row


def _summed_up(rows: Sequence[TransferHour]) -> str:
    counts = Counter(row.state for row in rows)
    if counts[State.WAITING]:
        return State.DIFFERING if any(row.is_differing for row in rows) else State.WAITING
    if counts[State.CONFIRMED]:
        return State.CONFIRMED if counts[State.CONFIRMED] == len(rows) else State.PART
    return counts.most_common(1)[0][0]


def save(transfer: Transfer, rows: Iterable[TransferHour]) -> None:
    rows = list(rows)
    stored = [row for row in rows if row.pk]
    TransferHour.objects.bulk_create([row for row in rows if not row.pk], batch_size=500)
    TransferHour.objects.bulk_update(stored, ["giver_w", "receiver_w", "state"], batch_size=200)
    every = list(TransferHour.objects.filter(transfer=transfer))
    transfer.state = _summed_up(every)
    transfer.awaits_review &= transfer.state in (State.WAITING, State.CONFIRMED, State.PART)
    vars(transfer).update(span_of(row.hour for row in every))
    transfer.save(update_fields=["state", "version", "awaits_review", "start", "end"])


def set_state(transfer: Transfer, rows: Sequence[TransferHour], state: str) -> None:
    moved = [row.hour for row in rows if State.CONFIRMED in (row.state, state)]
    for row in rows:
        row.state = state
    save(transfer, rows)
    changed(transfer, moved)


def changed(transfer: Transfer, hours: Iterable[int]) -> None:
    """`hours` are those in which what is settled has changed."""
    parties = transfer.giver_id, transfer.receiver_id
    settled = () if transfer.to_group_id else hours
    after_change(transfer.tso_id, parties, transfer.product, settled, transfer)


def tell(
    acting: Acting,
    action: str,
    text: str,
    transfer: Transfer,
    rows: Iterable[TransferHour] | Mapping[int, int],
    *,
    advice: str = "",
    unadvised_id: int | None = None,
    changes: Mapping[str, tuple[object, object]] | None = None,
) -> None:
    """`text` may name the `transfer`, `giver`, `receiver` and `what`."""
    hourly_w = rows if isinstance(rows, Mapping) else {row.hour: row.watts for row in rows}
    what = hourly_label(transfer.product, transfer.zone, hourly_w)
    if transfer.to_group or transfer.to_zone != transfer.zone:
        what = _("%(what)s, to %(place)s") % {
            "what": what,
            "place": transfer.to_group or transfer.to_zone,
        }
    about = {"transfer": transfer, "giver": transfer.giver, "receiver": transfer.receiver}
    parties = transfer.giver_id, transfer.receiver_id
    summary = text % (about | {"what": what})
    acting.tell(
        action,
        summary,
        transfer,
        parties,
        advice=advice,
        unadvised_id=unadvised_id,
        changes=changes,
    )


def plan_advice(acting: Acting, transfer: Transfer, hour: int) -> str:
    is_planned = Product(transfer.product).reserve in acting.terms.of(hour).planned
    return _("Update your plan while its gate is open (OBL-6).") if is_planned else ""
