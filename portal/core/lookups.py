"""`icontains` that also ignores the case of å, ä, ö, æ and ø.

SQLite folds only A to Z, and so does a PostgreSQL database with the C locale.
"""

import re
import unicodedata
from typing import Any

from django.db.models import CharField, TextField
from django.db.models.lookups import IContains, Regex


def _in_any_case(text: str) -> str:
    # Alternatives rather than a class, which a byte-wise locale would split within a letter.
    cases = ({letter, letter.lower(), letter.upper()} for letter in text)
    return "".join(f"(?:{'|'.join(map(re.escape, sorted(forms)))})" for forms in cases)


class ContainsInAnyCase(IContains):
    def as_sql(self, compiler: Any, connection: Any) -> Any:
        if not isinstance(self.rhs, str) or self.rhs.isascii():
            return super().as_sql(compiler, connection)
        pattern = _in_any_case(unicodedata.normalize("NFC", self.rhs))
        return Regex(self.lhs, pattern).as_sql(compiler, connection)


def register() -> None:
    for field in (CharField, TextField):
        field.register_lookup(ContainsInAnyCase)
