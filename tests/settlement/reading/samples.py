"""Small files for the reader's tests, and short ways to read them."""

import io
import zipfile
from datetime import datetime

import pytest

from settlement.basis.read import read_basis
from settlement.faults import BadInput
from settlement.periods import to_instant
from settlement.reading.sources import Source

QUARTER = "2026-06-24T00:00+02:00,2026-06-24T00:15+02:00"
HOUR = "2026-06-24T00:00+02:00,2026-06-24T01:00+02:00"
ENERGY_HEADER = "brp,zone,kind,start,end,mwh"
ENERGY = f"""{ENERGY_HEADER}
Älvkraft,SE3,production,{QUARTER},1234.5
Sør Energi,SE1,adjustment,{HOUR},-0.25
"""


def at(text):
    return to_instant(datetime.fromisoformat(text))


MIDNIGHT = at("2026-06-24T00:00+02:00")
ENERGY_ROWS = [
    ("Älvkraft", "SE3", "production", MIDNIGHT, MIDNIGHT + 900, 1_234_500_000),
    ("Sør Energi", "SE1", "adjustment", MIDNIGHT, MIDNIGHT + 3600, -250_000),
]


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def read_files(files, **options):
    sources = [Source.of_bytes(name, as_bytes(content)) for name, content in files.items()]
    return read_basis(sources, **options)


def read(content, name="energy.csv", **options):
    return read_files({name: content}, **options)


def energy(content, name="energy.csv", **options):
    return list(read(content, name, **options).basis.energy)


def faults_of(files, **options):
    with pytest.raises(BadInput) as refused:
        read_files(files, **options)
    return refused.value.faults


def fault(content, name="energy.csv", **options):
    [only] = faults_of({name: content}, **options)
    return str(only)


def warned(reading):
    return "\n".join(map(str, reading.warnings))


def volumes(*cells, heading="mwh", delimiter=","):
    """An energy file with these cells as its figures."""
    lines = [f"brp,zone,kind,start,end,{heading}".replace(",", delimiter)]
    lines += [f"A,SE3,adjustment,{QUARTER},".replace(",", delimiter) + cell for cell in cells]
    return "\n".join(lines)


def wh(content, **options):
    return [row.wh for row in energy(content, **options)]


def zipped(files, compression=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compression) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), as_bytes(content), compression)
    return buffer.getvalue()


def saved(workbook):
    buffer = io.BytesIO()
    workbook.save(buffer)
    return buffer.getvalue()


def xlsx(**sheets):
    import openpyxl

    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(workbook)
