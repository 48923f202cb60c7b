from datetime import date, timedelta

from portal.activation.models.orders import Restriction
from settlement.codes import ZONE_EIC
from settlement.periods import day_start, to_utc
from tests.market import DAY

_BARRED_DAY = date(2026, 5, 4)


def equip(scene):
    zone = "SE3" if scene.country == "SE" else scene.market.tso.zones[0]
    of_the_day, eic = {"tso": scene.country, "day": DAY}, ZONE_EIC[zone]
    scene.queries |= {
        "public:open_data": {"zone": zone, "day": DAY},
        "public:entsoe": {
            "documentType": "A85",
            "controlArea_Domain": eic,
            "periodStart": "202606232200",
            "periodEnd": "202606242200",
        },
        "public:esett_prices": {
            "mba": eic,
            "start": "2026-06-23T22:00:00.000Z",
            "end": "2026-06-24T22:00:00.000Z",
        },
        "api:balancing_prices-list": of_the_day,
        "api:activated_totals-list": of_the_day | {"day": _BARRED_DAY},
        "api:unavailable_bids-list": of_the_day | {"day": _BARRED_DAY},
    }


def crowd(scene, size):
    if scene.country != "SE":
        return
    start = to_utc(day_start(_BARRED_DAY))
    Restriction.objects.bulk_create(
        Restriction(
            tso=scene.market.tso,
            party=scene.parties["bsp"],
            product="mfrr_up",
            zone="SE3",
            start=start,
            end=start + timedelta(minutes=15),
            ground=Restriction.Ground.CAUSES_CONGESTION,
            reason="A line is out",
            is_public=True,
            created_at=start,
        )
        for _number in range(size)
    )
    scene.market.store(
        {
            "activations": (
                "id,bsp,brp,zone,product,kind,purpose,start,end,mw,price\n"
                f"open-data,Gamma,Alpha,SE3,mfrr_up,scheduled,balancing,{_BARRED_DAY} 10:00,"
                f"{_BARRED_DAY} 10:15,4,50\n"
            )
        }
    )
