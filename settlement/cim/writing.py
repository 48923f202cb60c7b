"""Writes a document in one default namespace. Elements come in the order given."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

from settlement.cim.codes import Coded
from settlement.periods import to_utc

if TYPE_CHECKING:
    from lxml.etree import _Element as Element

Node = tuple[str, "str | int | Coded | list[Node] | None"]
"""An element's name and content. One whose content is None is left out."""

_PREFIX = "urn:iec62325.351:tc57wg16:"
_NOT_IN_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_REASON_LENGTH = 512


def document(root: str, namespace_suffix: str, nodes: Iterable[Node]) -> bytes:
    from lxml import etree

    namespace = _PREFIX + namespace_suffix

    def fill(parent: "Element", own: Iterable[Node]) -> None:
        for name, content in own:
            if content is None:
                continue
            element = etree.SubElement(parent, f"{{{namespace}}}{name}")
            if isinstance(content, list):
                fill(element, content)
            elif isinstance(content, Coded):
                element.text = _text(content.value)
                element.set("codingScheme", content.scheme)
            else:
                element.text = _text(content)

    top = etree.Element(f"{{{namespace}}}{root}", nsmap={None: namespace})  # type: ignore[dict-item]
    fill(top, nodes)
    return etree.tostring(top, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _text(content: str | int) -> str:
    return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", str(content))


def stamp(instant: int) -> str:
    return f"{to_utc(instant):%Y-%m-%dT%H:%M:%SZ}"


def interval(start: int, end: int) -> list[Node]:
    """To the minute, which is all that the schemas hold."""
    ends = (("start", start), ("end", end))
    return [(name, f"{to_utc(instant):%Y-%m-%dT%H:%MZ}") for name, instant in ends]


def participant(prefix: str, code: Coded, role: str) -> list[Node]:
    name = f"{prefix}_MarketParticipant"
    return [(f"{name}.mRID", code), (f"{name}.marketRole.type", role)]


def reason(code: str, text: str = "") -> Node:
    return "Reason", [("code", code), ("text", text[:_REASON_LENGTH] or None)]
