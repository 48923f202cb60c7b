from datetime import timedelta

from tests import bases
from tests.market import DAY

_DAY = DAY - timedelta(days=20)
_WHOLE_DAY = f"{_DAY}T00:00 {_DAY + timedelta(days=1)}T00:00"
_HOUR = f"{_DAY}T10:00 {_DAY}T11:00"
_COMPARING = (
    *("runs:compare", "runs:compare_lines", "runs:compare_inputs"),
    *("api:comparison-detail", "api:comparison-lines", "api:comparison-inputs"),
)
_REPORTING = ("runs:daily_report", "api:daily_report-detail", "api:daily_report-workbook")
_IMBALANCE = ("runs:imbalance", "api:imbalance-detail", "api:imbalance-periods")


def _settle_and_compare(scene, before, *rows):
    scene.market.store_rows(*rows)
    runs = {"before": before, "after": scene.market.settle(_DAY).pk}
    scene.queries |= dict.fromkeys(_COMPARING, runs)
    for name in ("runs:compare_lines", "api:comparison-lines"):
        scene.queries[name] = runs | {"party_id": scene.parties["brp"].pk}


def equip(scene):
    """A day of its own, settled twice. It has no reserve rows, since the crowds copy the first."""
    if scene.country != "SE":
        return
    market, names = scene.market, scene.names
    market.store_rows(
        bases.day_ahead(31, _WHOLE_DAY),
        bases.regulation("up", _WHOLE_DAY, up=37, down=31),
        bases.energy("consumption", 4, _HOUR, brp=names["brp"]),
        bases.energy("production", 4, _HOUR, brp=names["rival brp"]),
    )
    corrected = bases.energy("consumption", 12, _HOUR, brp=names["brp"])
    _settle_and_compare(scene, market.settle(_DAY).pk, corrected)
    days = {"first_day": _DAY, "last_day": _DAY}
    scene.queries |= {
        **dict.fromkeys(("runs:trial", "api:trial-detail"), days | {"volume_fee": "3"}),
        **dict.fromkeys(_IMBALANCE, days | {"party_id": scene.parties["brp"].pk}),
        **{name: {"party_id": scene.parties["bsp"].pk} for name in _REPORTING},
    }
    scene.own_arguments |= {name: {"day": _DAY} for name in _REPORTING}


def crowd(scene, size):
    if scene.country != "SE":
        return
    _settle_and_compare(
        scene,
        scene.queries["runs:compare"]["before"],
        bases.energy("sale", 96 * size, _WHOLE_DAY, brp=scene.names["brp"]),
        *(bases.energy("sale", 4, _HOUR, brp=f"Reader {number}") for number in range(size)),
    )
