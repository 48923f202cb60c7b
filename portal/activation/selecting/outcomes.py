"""What became of each bid, read from a selection's stored files, and their replay."""

import csv
import io
import zipfile
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from django.utils.translation import gettext as _

from portal.activation.models.bids import EnergyBid
from portal.activation.models.selections import Selection, SelectionFiles
from portal.activation.selecting.selecting import TIME_LIMIT_S
from portal.core.access import STAFF, Access, Actor
from portal.core.refusals import Refused
from settlement.activation.selecting.engine import select
from settlement.activation.selecting.files import result_files
from settlement.activation.selecting.read import read_folder
from settlement.activation.selecting.rows import Why
from settlement.clearing.rows import ClearingFailed
from settlement.codes import Product
from settlement.faults import BadInput
from settlement.money import MEGA
from settlement.periods import to_instant, to_local
from settlement.reading.sources import Source
from settlement.rulebooks import get_rulebook

_REPLAYERS = Access(STAFF)


class BidOutcome(NamedTuple):
    bid_id: int
    bsp: str
    zone: str
    product: Product
    w: int
    min_w: int | None
    price_cents: int
    taken_w: int
    why: Why
    reason: str


def _files(selection: Selection) -> SelectionFiles:
    if not selection.has_result:
        raise Refused("ACT-4", _("No bids were selected for this period, so it has no files."))
    return selection.files


def stored_file(selection: Selection, name: str) -> tuple[str, bytes]:
    """Return the name and content of its `folder` or `result`."""
    stamp = f"{to_local(to_instant(selection.start)):%Y-%m-%d-%H%M}"
    return f"selection-{stamp}-{name}.zip", bytes(getattr(_files(selection), f"{name}_zip"))


def _unzipped(packed: bytes | memoryview, name: str) -> bytes:
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        return archive.read(name)


def _rows(content: bytes) -> Iterator[dict[str, str]]:
    return csv.DictReader(io.StringIO(content.decode(), newline=""))


def _watts(text: str) -> int:
    return int(Decimal(text) * MEGA)


def bid_outcomes(selection: Selection) -> list[BidOutcome]:
    """Return the bids in merit order, up before down."""
    if not selection.has_result:
        return []
    files = selection.files
    bids = _rows(_unzipped(files.folder_zip, "bids.csv"))
    awards = _rows(_unzipped(files.result_zip, "awards.csv"))
    found = [
        BidOutcome(
            bid_id=int(bid["id"]),
            bsp=bid["bsp"],
            zone=bid["zone"],
            product=Product(bid["product"]),
            w=_watts(bid["mw"]),
            min_w=_watts(bid["min_mw"]) if bid["min_mw"] else None,
            price_cents=int(Decimal(bid["price"]) * 100),
            taken_w=_watts(award["mw"]),
            why=Why(award["outcome"]),
            reason=files.bars.get(bid["id"], award["reason"]),
        )
        for bid, award in zip(bids, awards, strict=True)
    ]
    return sorted(found, key=lambda o: (-(sign := o.product.direction.sign), sign * o.price_cents))


def selection_of(bid: EnergyBid) -> Selection | None:
    return Selection.objects.filter(tso=bid.tso_id, start=bid.start).first()


def outcome_of(bid: EnergyBid) -> BidOutcome | None:
    """None where the bid was part of no selection. Its BSP may read all of it."""
    selection = selection_of(bid)
    found = bid_outcomes(selection) if selection else ()
    return next((outcome for outcome in found if outcome.bid_id == bid.pk), None)


def no_outcome_message() -> str:
    return _(
        "The bid has been part of no selection. There is one shortly before each period with a "
        "need, among the mFRR bids that then stand."
    )


def _differences(selection: Selection) -> list[str]:
    """Return the files whose figures come out otherwise. Wording may change between versions."""
    files, rulebook = _files(selection), get_rulebook(selection.rulebook)
    source = Source.of_bytes("folder.zip", bytes(files.folder_zip))
    try:
        outcome = select(read_folder([source], rulebook)[0], rulebook, time_limit_s=TIME_LIMIT_S)
    except (BadInput, ClearingFailed) as failure:
        raise Refused("ACT-4", _("It could not be computed again: %s") % failure) from failure

    def figures(content: bytes) -> list[dict[str, str]]:
        return [row | {"outcome": "", "reason": ""} for row in _rows(content)]

    return [
        name
        for name, content in result_files(outcome).items()
        if figures(content) != figures(_unzipped(files.result_zip, name))
    ]


def check_replay(selection: Selection) -> None:
    """Select again from the stored folder, and refuse if the result differs."""
    if names := _differences(selection):
        text = _("Computed again, the result differs in %s. The orders stand.") % ", ".join(names)
        if not selection.is_proven:
            text += " " + _("The time limit had ended its search.")
        raise Refused("ACT-4", text)


def replay_selection(*, actor: Actor, selection_id: int, now: datetime) -> Selection:
    """It changes nothing, and so takes no lock."""
    _REPLAYERS.require(actor)
    check_replay(selection := Selection.objects.visible_to(actor).get(pk=selection_id))
    return selection


vars(replay_selection)["access"] = _REPLAYERS
