"""Files of an exact size or shape, which hold little besides their padding."""

import io
import zipfile
from datetime import UTC, datetime, time, timedelta

QUARTER = timedelta(minutes=15)
_PADDED_ROW_BYTES = 100_000
_HEADER = b"zone,start,end,price,note\n"


def price_row(day):
    return f"SE3,{day} 00:00,{day} 01:00,30,".encode()


def padded_prices(day, size_bytes):
    """Yield one hour's price over and over, with a long note in a column that is not read."""
    yield _HEADER
    rows, rest = divmod(size_bytes - len(_HEADER), _PADDED_ROW_BYTES)
    for length in (_PADDED_ROW_BYTES + rest, *[_PADDED_ROW_BYTES] * (rows - 1)):
        yield price_row(day).ljust(length - 1, b"x") + b"\n"


def zipped_prices(day, unpacked_bytes):
    content = io.BytesIO()
    with (
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("day_ahead.csv", "w") as file,
    ):
        file.writelines(padded_prices(day, unpacked_bytes))
    return content.getvalue()


def with_one_more_byte(zipped):
    content = io.BytesIO(zipped)
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr("note.txt", "x")
    return content.getvalue()


def _series(start):
    return (
        "<TimeSeries><in_Domain.mRID>10Y1001A1001A46L</in_Domain.mRID><Period><timeInterval>"
        f"<start>{start:%Y-%m-%dT%H:%MZ}</start><end>{start + QUARTER:%Y-%m-%dT%H:%MZ}</end>"
        "</timeInterval><resolution>PT15M</resolution><Point><position>1</position>"
        "<price.amount>30</price.amount></Point></Period></TimeSeries>\n"
    )


def price_document(day, *, series=1, levels=2, size_bytes=0):
    """Day-ahead prices from the day's noon, a quarter to a series. The root is the first level."""
    noon = datetime.combine(day, time(12), UTC)
    head = (
        f'<Publication_MarketDocument xmlns="urn:any"><mRID>{day}-{series}-{levels}-{size_bytes}'
        "</mRID><revisionNumber>1</revisionNumber><type>A44</type>"
        "<createdDateTime>2024-01-01T00:00:00Z</createdDateTime>"
        + "".join(_series(noon + number * QUARTER) for number in range(series))
        + "<note>" * (levels - 1)
        + "</note>" * (levels - 1)
    )
    tail, note = "</Publication_MarketDocument>", f"<note>{'x' * 1_000}</note>\n"
    notes, rest = divmod(max(0, size_bytes - len(head) - len(tail)), len(note))
    return (head + note * notes + " " * rest + tail).encode()
