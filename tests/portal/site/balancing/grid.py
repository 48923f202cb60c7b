"""The energy bid grid, and the cover of the mFRR that the Swedish BSP has won."""

from portal.obligations.models import Award
from settlement.periods import day_end, day_start, to_utc
from tests.entry import TODAY
from tests.portal.site import crowds

_OF_THE_AWARD = ("activation:cover", "api:energy_cover-list", "api:missing_energy_bids-list")


def _award(scene):
    return Award.objects.holding().filter(party=scene.parties["bsp"], product="mfrr_up").first()


def equip(scene):
    if scene.country != "SE":
        return
    scene.queries |= {name: {"day": _award(scene).day} for name in _OF_THE_AWARD}
    scene.queries["activation:energy_grid"] = {"day": TODAY}
    scene.bodies["activation:energy_grid"] = {
        "version": 0,
        "seen_version": 10**9,
        "token": "a",
        "do": "submit",
        "line": "1 mfrr_up-SE1",
        "L1.mw.90": "1",
        "L1.price.90": "300",
    }


def crowd(scene, size):
    """Further BSPs owe mFRR all day, and the scene's own in a further zone."""
    if scene.country != "SE":
        return
    award, serials = _award(scene), crowds._numbered(size)
    names = [{"name": f"Reserve {serial}", "likeness": f"reserve{serial}"} for serial in serials]
    all_day = {"start": to_utc(day_start(award.day)), "end": to_utc(day_end(award.day))}
    parties = [scene.parties["bsp"], *crowds._copies(scene.parties["bsp"], names)]
    crowds._copies(award, [all_day | {"party_id": party.pk, "watts": 10**6} for party in parties])
