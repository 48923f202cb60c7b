from portal.core.access import Actor
from portal.core.imports.operations import import_at_once
from portal.markets.models import DataProvider
from portal.markets.registers import save_grid_area
from portal.parties.providers import party_of
from portal.positions.additions import confirm_addition
from portal.positions.models import Addition, DeliveredSeries, Responsibility, Supply
from portal.positions.responsibilities import add_retailer
from tests.entry import days
from tests.market import NOW

# Long before the days that the other areas settle, which thus get no gap and no energy from it.
_DAY = days(-700)
_ROW = {
    "retailer": "Quiet Homes",
    "grid_area": "POS",
    "kind": "consumption",
    "start": f"{_DAY} 00:00",
    "end": f"{_DAY} 24:00",
    "mwh": "96",
}


def equip(scene):
    if scene.country != "SE":
        return
    staff, brp = scene.acting("staff"), scene.parties["brp"]
    save_grid_area(code="POS", name="Positions", zone="SE1", grid_company="Fictional Grid", **staff)
    named = {"retailer": _ROW["retailer"], "grid_areas": ["POS"], "kinds": ["consumption"]}
    past = {"party_id": brp.pk, "first_day": _DAY, "last_day": _DAY, "reason": "Test"}
    add_retailer(**named, **past, **staff)
    [coming] = add_retailer(**named, first_day=days(100), **scene.acting("brp"))
    hub = party_of(scene.records[DataProvider])
    file = "\n".join([",".join(_ROW), ",".join(_ROW.values())]).encode()
    actor = Actor(tso_id=hub.tso_id, party_id=hub.pk, roles=hub.roles, name="hub@example.org")
    import_at_once(actor=actor, kind="meter-data", files=[("meters.csv", file)], now=NOW)
    series = DeliveredSeries.objects.get(tso=scene.market.tso, day=_DAY)
    series.party_id = brp.pk  # Whose it is, which the walk reads from a record's columns.
    scene.add(coming, series, confirm_addition(zone="SE1", kind="consumption", **past, **staff))
    scene.named |= {"positions:retailer": coming, "positions:series": series}
    scene.own_arguments["positions:template"] = {"kind": "meter-data"}
    scene.bodies |= {
        "retailers_new": named | {"retailer": "Another", "party_id": brp.pk},
        "retailers_hand_over": {
            "brp_id": scene.parties["rival brp"].pk,
            "first_day": str(days(200)),
        },
        "memberships_for_data_provider": {"rights": ["finance"]},
        "additions_new": {"party_id": brp.pk, "kind": "production"},
        "api:deliveries-list": {"kind": "meter-data", "rows": [_ROW | {"mwh": "48"}]},
    }


def crowd(scene, size):
    if scene.country != "SE":
        return
    held, series = scene.records[Responsibility], scene.records[DeliveredSeries]
    first = Supply.objects.count()
    names = [f"retailer{first + number}" for number in range(size)]
    supplies = _copies(held.supply, [{"retailer": name, "likeness": name} for name in names])
    each = [{"supply_id": supply.pk} for supply in supplies]
    _copies(held, [one | {"first_day": _DAY, "last_day": _DAY} for one in each])
    _copies(series, each)
    _copies(series, [{"is_current": False}] * size)
    _copies(scene.records[Addition], [{}] * size)


def _copies(record, changes):
    own = {field.attname: getattr(record, field.attname) for field in record._meta.concrete_fields}
    model = type(record)
    return model.objects.bulk_create(model(**own | {"id": None} | change) for change in changes)
