"""Decides which of a folder's files a table is: by its name, or else by its header."""

import re
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from settlement.reading.columns import TableSpec
from settlement.reading.headers import Header, find_header
from settlement.reading.sheets import EXTENSIONS, Sheet
from settlement.reading.words import listed, squeeze

_COPY_MARKS = re.compile(
    r"^(copy of|kopia av|kopi af|kopi av) |([ _-]*(\(\d+\)|copy|kopia|kopi)| \d\d?)+$"
)


class Known(NamedTuple):
    header: Header
    name: str
    """The bare name of the file, or of the sheet where that is what tells its kind."""
    by_name: bool


def is_table_name(file: str) -> bool:
    return PurePosixPath(file).suffix[1:].strip().casefold() in ("", *EXTENSIONS)


def bare_name(file: str) -> str:
    """Return a file's name without its folder, its extension and the marks of a copy.

    >>> bare_name("June/Day ahead (3).CSV")
    'dayahead'
    """
    stem = PurePosixPath(file.replace("\\", "/")).name.casefold()[-255:]
    while (parts := stem.strip().rpartition("."))[1] and parts[2] in EXTENSIONS:
        stem = parts[0]
    return squeeze(_COPY_MARKS.sub("", stem))


class Kinds:
    """The files that a folder may hold. `described` ends the sentence that turns others away."""

    def __init__(self, specs: Sequence[TableSpec], described: str) -> None:
        self._specs, self._described = specs, described
        self._by_name = {squeeze(spec.name): spec for spec in specs}

    def spec_named(self, file: str) -> TableSpec | None:
        return self._by_name.get(bare_name(file)) if is_table_name(file) else None

    def recognise(self, sheet: Sheet, file: str, named: TableSpec | None) -> Known | str:
        """Say what the table is, or why it is not used. `named` is what its file's name says."""
        by_tab = self.spec_named(sheet.tab)
        claims = [(by_tab, sheet.tab), (named, file)]
        # A sheet that is alone often keeps the name of the workbook that it was copied from.
        if sheet.name == file:
            claims.reverse()
        known = [
            Known(find_header(sheet, spec), bare_name(name), True) for spec, name in claims if spec
        ]
        if known and not known[0].header.missing:
            return known[0]
        if not is_table_name(file):
            return f"A table is read from a file that ends in {listed(EXTENSIONS, 'or')}."
        is_exact = named and squeeze(PurePosixPath(file).stem) == squeeze(named.name)
        guess = self._guess_header(sheet)
        if isinstance(guess, Header) and not is_exact:
            return Known(guess, bare_name(file), guess.spec is by_tab)
        if isinstance(guess, str) and not known:
            return guess
        return known[0]

    def _guess_header(self, sheet: Sheet) -> Header | str:
        """Return the header if exactly one kind of file fits it, or else say why not."""
        headers = [find_header(sheet, spec) for spec in self._specs]
        most = max(len(header.found) for header in headers)
        best = [header for header in headers if len(header.found) == most]
        # A kind that leaves out a column which another kind knows would drop part of the meaning.
        known = {
            place for header in headers if header.row == best[0].row for place in _places(header)
        }
        fitting = [header for header in best if not header.missing and _places(header) >= known]
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            names = listed((f"{header.spec.name}.csv" for header in fitting), "or")
            return f"Its header fits more than one kind of file. Name it {names}."
        nearest = min(best, key=lambda header: len(header.missing))
        if most >= 3 and nearest.missing:
            return f"It looks like {nearest.spec.name}.csv, but lacks {listed(nearest.missing)}."
        return f"Neither its name nor its header is that of {self._described}."


def _places(header: Header) -> set[int]:
    return {heading.place for headings in header.found.values() for heading in headings}
