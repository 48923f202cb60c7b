"""Tables as CSV and zip files that come out the same every time."""

import csv
import io
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from types import SimpleNamespace


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    # `csv` may quote only the line ends that it writes itself, so it writes both kinds.
    lines: list[str] = []
    csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n").writerows(rows)
    return "".join([line[:-2] + "\n" for line in lines]).encode()


def zip_bytes(contents: Mapping[str, bytes], *, is_hurried: bool = False) -> bytes:
    """Pack files without the time of packing, so that equal contents give equal bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in contents.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED, 1 if is_hurried else None)
    return buffer.getvalue()
