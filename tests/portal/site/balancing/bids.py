"""Energy bids in the last quarters of the scenes' day."""

from dataclasses import replace

from portal.activation.bids.submitting import submit_energy_bids
from portal.core.attachments import Document
from settlement.periods import format_utc
from tests.activation import energy_offer, quarter
from tests.market import NOW

NORWEGIAN_ROUTES = ("withdraw_for_fault",)
_QUARTER = 44
_SECRETS = {"SE": ("Secret-receipt", 173.91), "NO": ("Norwegian-receipt", 184.62)}
"""Each country's own, since Norway's staff also visit Sweden's scene."""


def _submit(scene, *offers):
    actor = replace(scene.callers["bsp"].actor, via=_SECRETS[scene.country][0])
    return submit_energy_bids(actor=actor, offers=offers, now=NOW)


def _offer(scene, megawatts=1, number=_QUARTER, **more):
    zone, price = scene.market.tso.zones[0], _SECRETS[scene.country][1]
    return energy_offer(zone, megawatts, price, number, **more)


def equip(scene):
    if scene.country == "NO":
        bid = _submit(scene, _offer(scene, 10, product="mfrr_d_up")).begun.get()
        scene.named |= dict.fromkeys(("energy_bids_withdraw_for_fault", "api:energy_bids"), bid)
    if scene.country != "SE":
        return
    receipt = _submit(scene, _offer(scene, name="Secret-energy"))
    bid = receipt.begun.get()
    scene.add(receipt)
    own = ("activation:energy_bid", "api:energy_bids", "energy_bids_withdraw")
    scene.named |= dict.fromkeys(own, bid)
    span = {"start": format_utc(quarter(_QUARTER)), "end": format_utc(quarter(_QUARTER + 1))}
    row = {"product": "mfrr_up", "zone": "SE1", "mw": "1", "price": "300", **span}
    file = Document("bids.csv", f"{','.join(row)}\n{','.join(row.values())}\n".encode())
    scene.bodies |= {
        **{f"api:energy_bids-{name}": {"bids": [row]} for name in ("submit", "check")},
        "activation:energy_bid_file": {"file": file},
        "energy_submissions_withdraw": span | {"product": ""},
    }


def crowd(scene, size):
    if scene.country == "SE":
        for number in range(size):
            _submit(scene, _offer(scene, number=_QUARTER - 1 - number % 8))
