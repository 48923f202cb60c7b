"""What the tests of deliveries, the mFRR-D log and MARI share."""

import csv
import io
import zipfile
from datetime import timedelta

from django.core.files.uploadedfile import SimpleUploadedFile

from portal.activation.deliveries.reporting import Delivered, report_deliveries
from portal.core.imports.operations import import_at_once
from portal.runs.stored import unpack_details
from settlement.periods import day_start, format_utc, to_utc
from tests.activation import energy_offer, quarter
from tests.entry import TODAY, days, mw

LATER = to_utc(quarter(8))
"""Two hours after noon, when the tests' orders are over."""


def day_ahead(zone, day_count=2):
    span = f"{format_utc(day_start(TODAY))},{format_utc(day_start(days(day_count)))}"
    return {"day_ahead": f"zone,start,end,price\n{zone},{span},30\n"}


def ordered(market, megawatts=12, euros=80, number=0, *, bsp="Alpha", **more):
    offer = energy_offer(market.tso.zones[0], megawatts, euros, number, **more)
    return market.order(*market.energy_bids(bsp, offer))


def report(market, order, mwh, by="Alpha", now=LATER, **more):
    """As the named BSP, or with `by=None` as staff."""
    figure = Delivered(getattr(order, "basis_id", order), mw(mwh), **more)
    reason = "" if by else "Measured"
    return report_deliveries(actor=market.actor(by), figures=[figure], reason=reason, now=now)[0]


def charges(run, name):
    assert run.state == "done", run.faults
    return run.statements.get(party__name=name).charges_cents


def adjustments_wh(run, name):
    """A BRP's, by the number of the quarter from noon."""
    parts = unpack_details(run.statements.get(party__name=name).details, name).adjustments
    return {(part.start - quarter(0)) // 900: part.wh for part in parts}


def basis_rows(run, name):
    with zipfile.ZipFile(io.BytesIO(run.files.basis_zip)) as archive:
        text = archive.read(f"{name}.csv").decode() if f"{name}.csv" in archive.namelist() else ""
    return list(csv.DictReader(io.StringIO(text)))


def at(number, minutes=0):
    """A time as files give it, counted in quarters from noon."""
    return (to_utc(quarter(number)) + timedelta(minutes=minutes)).isoformat()


def sheet(*lines, name="sheet.csv"):
    return SimpleUploadedFile(name, "\n".join(lines).encode())


def import_afrr(market, *rows):
    text = "\n".join(["bsp,brp,zone,product,start,end,mwh", *rows])
    files = [("afrr.csv", text.encode())]
    return import_at_once(actor=market.staff, kind="afrr-energy", files=files, now=LATER)
