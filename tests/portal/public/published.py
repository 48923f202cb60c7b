"""A TSO with prices to publish."""

from datetime import timedelta

from settlement.codes import ZONE_EIC
from settlement.periods import day_end, day_start, format_utc, to_utc
from tests.market import DAY, listed

ACTIVATIONS = "id,bsp,brp,zone,product,kind,purpose,start,end,mw,price\n"


def day_ahead(day=DAY, zone="SE3", price=30, days=1):
    span = format_utc(day_start(day)), format_utc(day_end(day + timedelta(days=days - 1)))
    return {"day_ahead": f"zone,start,end,price\n{zone},{','.join(span)},{price}\n"}


def regulated(day=DAY, zone="SE3", price=30):
    """Up at 55.25 from 10:00, down at -4.10 from 10:15, and both ways from 10:30."""
    rows = [
        ("up", "10:00", "10:15", 8, "55.25"),
        ("down", "10:15", "10:30", 4, "-4.10"),
        ("up", "10:30", "10:45", 12, "50"),
        ("down", "10:30", "10:45", 2, "20"),
    ]
    return day_ahead(day, zone, price) | {
        "activations": ACTIVATIONS
        + "".join(
            f"{day}-{number},Provider,Balance,{zone},mfrr_{direction},scheduled,balancing,"
            f"{day} {start},{day} {end},{mw},{euros}\n"
            for number, (direction, start, end, mw, euros) in enumerate(rows)
        )
    }


def in_api(client, name, day=DAY, zone="SE3"):
    return listed(client, f"{name}/?tso={zone[:2]}&day={day}&zone={zone}&limit=1000")


def entsoe(client, kind, day=DAY, zone="SE3", days=1, **more):
    start, end = to_utc(day_start(day)), to_utc(day_end(day + timedelta(days=days - 1)))
    query = {
        "securityToken": "any",
        "documentType": kind,
        "in_Domain" if kind == "A44" else "controlArea_Domain": ZONE_EIC[zone],
        "periodStart": f"{start:%Y%m%d%H%M}",
        "periodEnd": f"{end:%Y%m%d%H%M}",
    }
    return client.get("/opendata/entsoe", query | more)


def esett(client, day=DAY, zone="SE3", **more):
    start, end = to_utc(day_start(day)), to_utc(day_end(day))
    query = {
        "mba": ZONE_EIC[zone],
        "start": f"{start:%Y-%m-%dT%H:%M:%S}.000Z",
        "end": f"{end:%Y-%m-%dT%H:%M:%S}.000Z",
    }
    return client.get("/opendata/esett/EXP14/Prices", query | more)
