"""Building XML by paths."""

from collections.abc import Mapping
from typing import Any

from lxml import etree

from portal.invoices.documents.content import legible


class Node:
    def __init__(self, element: etree._Element) -> None:
        self._element = element

    @staticmethod
    def root(name: str, namespace: str, prefixes: Mapping[str, str] | None = None) -> "Node":
        namespaces: Any = {None: namespace, **(prefixes or {})}
        return Node(etree.Element(f"{{{namespace}}}{name}", nsmap=namespaces))

    def open(self, path: str) -> "Node":
        """Append a new element for each step of the path, and return the last."""
        element = self._element
        for step in path.split("/"):
            prefix, _colon, name = step.rpartition(":")
            element = etree.SubElement(element, f"{{{element.nsmap[prefix or None]}}}{name}")
        return Node(element)

    def put(self, path: str, value: object, **attributes: str) -> None:
        """What has no value is left out, since both standards forbid empty elements."""
        if text := "" if value is None else legible(str(value)).strip():
            element = self.open(path)._element
            element.text = text
            for name, attribute in attributes.items():
                element.set(name, attribute)

    def to_bytes(self) -> bytes:
        return etree.tostring(
            self._element, encoding="UTF-8", xml_declaration=True, pretty_print=True
        )
