import random
from contextlib import suppress

import pytest

from settlement.faults import BadInput
from tests.settlement.publishers import layouts
from tests.settlement.reading.samples import ENERGY, HOUR, as_bytes, read, xlsx, zipped

PIECES = [
    *(bytes([byte]) for byte in b',;\t\n\r"\0\xff -+.:/e09()[]<>&#'),
    *(b"", b"9" * 30, b"\xef\xbb\xbf", b"Total", b"UTC", b"kWh", b"2026-10-25 02:00", b"03/04/"),
]
SAMPLES = {
    "energy.csv": ENERGY,
    "energy.tsv": ENERGY.replace(",", "\t").encode("utf-16"),
    "parameters.csv": "name,value\nvoll,1.234\nmarkup,5 %\n",
    "regulation.csv": f"zone,start,end,direction,up_price\nSE3,{HOUR},up,1\nSE1,{HOUR},0,",
    "esett": layouts.ESETT,
    "energinet": layouts.ENERGINET,
    "mimer": layouts.MIMER_FCR,
    "svk": layouts.svk("01:00", "02:00", "02:00", day="2026-10-25", heading="start_time_sweden"),
    "a44.xml": layouts.a44(layouts.series([(1, 1), (3, 2)])),
    "basis.zip": zipped({"June/energy.csv": ENERGY}),
    "energy.xlsx": xlsx(Sheet1=[line.split(",") for line in ENERGY.splitlines()]),
}


def mutated(content, rng):
    data = bytearray(as_bytes(content))
    for _ in range(rng.randint(1, 4)):
        place, piece = rng.randrange(len(data) + 1), rng.choice([*PIECES, rng.randbytes(2)])
        data[place : place + rng.choice([0, 1, len(piece), len(piece), 12])] = piece
    return bytes(data)


@pytest.mark.parametrize("name", SAMPLES)
def test_no_bytes_raise_anything_but_bad_input(name):
    rng = random.Random(name)
    for _ in range(8 if name.endswith("xlsx") else 60):
        with suppress(BadInput):
            read(mutated(SAMPLES[name], rng), name)
