"""Opens zips, within the limit on what may be unpacked."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial

from settlement.reading.findings import refusal
from settlement.reading.sources import MAX_FILES, Limits, Source, format_size, is_litter
from settlement.reading.words import decode, printable

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")

_MAX_NESTING = 3
_ENCRYPTED, _UTF8_NAME = 0x1, 0x800
_DOCUMENT_PARTS = {"[Content_Types].xml", "mimetype"}
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeError)


@contextmanager
def refusing_damage(file: str) -> Iterator[None]:
    """Turn a failure to get at a file's bytes into a refusal."""
    try:
        yield
    except _DAMAGE as error:
        raise refusal("The file is damaged or cut short. Save it again.", file) from error
    except OSError as error:
        raise refusal(f"The file cannot be read: {error.strerror or error}.", file) from error


class Unpacker(ExitStack):
    """Keeps the zips of one reading open, and counts what comes out of them."""

    def __init__(self, limits: Limits) -> None:
        super().__init__()
        self.limits = limits
        self._left_bytes = limits.unpacked_bytes
        self._left_files = MAX_FILES

    def expand(self, source: Source, nesting: int = 0) -> list[Source]:
        """Return a zip's files, or else the source itself."""
        source = replace(source, name=printable(source.name))
        with refusing_damage(source.name):
            with source.open() as stream:
                if stream.read(4) not in ZIP_MARKS:
                    return [source]
                # Seeking in a packed file would unpack it again each time.
                if nesting:
                    stream.seek(0)
                    source = Source.of_bytes(source.name, stream.read())
            archive = self._open(source)
        if _DOCUMENT_PARTS.intersection(archive.namelist()):
            return [source]
        if nesting == _MAX_NESTING:
            raise refusal(f"Zips may lie at most {_MAX_NESTING} deep in each other.", source.name)
        prefix = f"{source.name}/" if nesting else ""
        return [
            file
            for name, member in self._members(archive, source.name)
            for file in self.expand(
                Source(prefix + name, partial(archive.open, member), member.file_size), nesting + 1
            )
        ]

    def admit_workbook(self, name: str, data: bytes) -> int:
        """Count a workbook against the limit, and return its unpacked size in bytes."""
        if not data.startswith(ZIP_MARKS):
            return len(data)
        with refusing_damage(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
            return self._admit(archive.infolist(), name)

    def _open(self, source: Source) -> zipfile.ZipFile:
        try:
            return self.enter_context(zipfile.ZipFile(self.enter_context(source.open())))
        except ValueError as error:
            raise zipfile.BadZipFile from error

    def _members(self, archive: zipfile.ZipFile, file: str) -> list[tuple[str, zipfile.ZipInfo]]:
        members = [
            (path, member)
            for member in archive.infolist()
            if (path := _path(member))[-1] and not any(map(is_litter, path))
        ]
        self._left_files -= len(members)
        if self._left_files < 0:
            raise refusal(f"The zip holds more than the limit of {MAX_FILES:,} files.", file)
        self._admit([member for _, member in members], file)
        outer = 0
        while all(len(path) > outer + 1 for path, _ in members) and (
            len({path[outer] for path, _ in members}) == 1
        ):
            outer += 1
        named = [("/".join(path[outer:]), member) for path, member in members]
        return sorted(named, key=lambda pair: pair[0])

    def _admit(self, members: list[zipfile.ZipInfo], file: str) -> int:
        for member in members:
            if member.flag_bits & _ENCRYPTED:
                raise refusal("The zip has a password. Pack it without one.", file)
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise refusal("The zip's compression is unusual. Pack it with Deflate.", file)
            if not 0 <= member.header_offset < 2**62:
                raise refusal("The zip is damaged. Pack it again.", file)
        # With these two methods zipfile stops at the stated size, and a file that understates
        # its size then fails its checksum. So no more than this is ever unpacked.
        size_bytes = sum(member.file_size for member in members)
        if size_bytes > self._left_bytes:
            limit = format_size(self.limits.unpacked_bytes)
            raise refusal(f"Unpacked, the files pass the limit of {limit}. Send less.", file)
        self._left_bytes -= size_bytes
        return size_bytes


def _path(member: zipfile.ZipInfo) -> list[str]:
    name = member.filename
    if not member.flag_bits & _UTF8_NAME:
        # macOS writes UTF-8 without saying so.
        raw = name.encode("cp437", "replace")
        name = decode(raw) if raw.decode(errors="ignore").encode() == raw else name
    return [part for part in name.replace("\\", "/").split("/") if part not in (".", "..")] or [""]
