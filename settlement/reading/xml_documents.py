"""Parses XML within limits, and without DTDs or entities."""

import io
from collections.abc import Iterator
from typing import TYPE_CHECKING

from settlement.reading.archives import refusing_damage
from settlement.reading.findings import refusal
from settlement.reading.sheets import head_text
from settlement.reading.sources import Limits, Source, format_size
from settlement.reading.words import printable

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

_NO_DTD = "The document has a DOCTYPE. DTDs and entities are not accepted, so remove it."


def parse_xml(source: Source, limits: Limits) -> "Element":
    """Return the root element or raise BadInput."""
    from lxml import etree

    file = source.name
    with refusing_damage(file), source.open() as stream:
        data = stream.read(limits.xml_bytes + 1)
    if len(data) > limits.xml_bytes:
        limit = format_size(limits.xml_bytes)
        raise refusal(f"The document passes the limit of {limit} for XML. Split it.", file)
    if "<!DOCTYPE" in head_text(source):
        raise refusal(_NO_DTD, file)
    events = etree.iterparse(
        io.BytesIO(data.lstrip()),
        events=("start", "end"),
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
    )
    depth = series = 0
    try:
        for event, element in events:
            if not depth and element.getroottree().docinfo.doctype:
                raise refusal(_NO_DTD, file)
            depth += 1 if event == "start" else -1
            series += event == "start" and element.tag.endswith("TimeSeries")
            if depth > limits.xml_depth:
                raise refusal(f"The document passes the limit of {limits.xml_depth} levels.", file)
            if series > limits.xml_series:
                limit = f"{limits.xml_series:,} series"
                raise refusal(f"The document passes the limit of {limit}. Split it.", file)
    except (etree.LxmlError, UnicodeError, LookupError) as error:
        cause = printable(str(getattr(error, "msg", error))[:200])
        message = f"The XML is not well formed: {cause}. Correct it, or export it again."
        raise refusal(message, file, getattr(error, "lineno", None) or None) from error
    root: Element = element
    return root


def children(parent: "Element", name: str) -> Iterator["Element"]:
    """Yield the children with this local name, in whatever namespace."""
    return parent.iterchildren(f"{{*}}{name}")


def child_text(parent: "Element", *path: str) -> str:
    return (parent.findtext("/".join(f"{{*}}{name}" for name in path)) or "").strip()


def line_of(element: "Element") -> int | None:
    line: object = element.sourceline
    return line if isinstance(line, int) else None
