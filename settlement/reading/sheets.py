"""Finds the tables in a file by its content, whatever its extension claims."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from settlement.reading import delimited
from settlement.reading.archives import ZIP_MARKS, Unpacker, refusing_damage
from settlement.reading.cells import Block, cell_text
from settlement.reading.sources import Source
from settlement.reading.words import decode
from settlement.reading.workbooks import Tab, read_tabs

EXTENSIONS = ("csv", "tsv", "tab", "txt", "xlsx", "xlsm", "xlsb", "xls", "ods")
HEAD_ROWS = 50

_HEAD_BYTES = 1 << 16
_DELIMITERS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=([\t!#-~])', re.IGNORECASE)
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
_OTHER_DOCUMENTS = (".doc", ".docx", ".ppt", ".pptx", ".odt", ".odp", ".msg")

HeadRow = tuple[int, list[str]]
Share = Callable[[float], None]


@dataclass(frozen=True, slots=True)
class Sheet:
    """A text file, or one sheet of a workbook."""

    name: str
    """As messages name it."""
    heads: dict[str, list[HeadRow]]
    """The first rows, as each possible delimiter splits them. A workbook's delimiter is empty."""
    blocks: Callable[[str, int, Share], Iterator[Block]]
    """Given the delimiter and a row, yields the rows below it and says what share is read."""
    tab: str = ""
    hidden: bool = False


def head_text(source: Source) -> str:
    with refusing_damage(source.name), source.open() as stream:
        head = stream.read(_HEAD_BYTES)
    encoding = delimited.wide_encoding(head)
    if encoding:
        head = head.decode(encoding, "replace").encode()
    return "\n".join(map(decode, head.removeprefix(b"\xef\xbb\xbf").splitlines()))


def sheets_of(source: Source, unpacker: Unpacker) -> list[Sheet]:
    """Return the file's tables. An empty file has none."""
    with refusing_damage(source.name), source.open() as stream:
        mark = stream.read(4)
        is_workbook = mark in (*ZIP_MARKS, _COMPOUND_FILE)
        if is_workbook and not source.name.casefold().endswith(_OTHER_DOCUMENTS):
            tabs = read_tabs(source.name, mark + stream.read(), unpacker)
            if all(tab.hidden for tab in tabs):
                tabs = [replace(tab, hidden=False) for tab in tabs]
            return [_workbook_sheet(source.name, tab, alone=len(tabs) == 1) for tab in tabs]
    head = head_text(source)
    if not head.strip():
        return []
    stated = _SEPARATOR_LINE.match(head)
    heads = {
        delimiter: [
            (row, list(map(cell_text, cells)))
            for row, cells in delimited.head_rows(head, delimiter, HEAD_ROWS)
        ]
        for delimiter in dict.fromkeys((stated[1] if stated else "") + _DELIMITERS)
        if delimiter in head
    }
    return [Sheet(source.name, heads, partial(_text_blocks, source))]


def _text_blocks(source: Source, delimiter: str, after_row: int, share: Share) -> Iterator[Block]:
    def on_read(read_bytes: int) -> None:
        share(read_bytes / max(source.size_bytes, read_bytes) if source.size_bytes else 0)

    with refusing_damage(source.name), source.open() as stream:
        text = delimited.chunks(stream, on_read)
        yield from delimited.blocks(text, delimiter, source.name, after_row=after_row)


def _workbook_sheet(file: str, tab: Tab, *, alone: bool) -> Sheet:
    def blocks(_delimiter: str, after_row: int, share: Share) -> Iterator[Block]:
        for batch in range(len(tab.batches)):
            share(batch / len(tab.batches))
            yield Block.of([row for row in tab.rows(batch) if row[0] > after_row])

    head = [(row, list(map(cell_text, cells))) for row, cells in tab.rows(0)[:HEAD_ROWS]]
    name = file if alone else f"{file}, sheet {tab.name}"
    return Sheet(name, {"": head}, blocks, tab.name, tab.hidden)
