"""The two databases, side by side on the server of the scratch installation."""

from collections.abc import Iterator
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connections


class Histories:
    """Gives Django a connection to either. Both stay open, as a server's would."""

    def __init__(self, stem: str) -> None:
        self.names = f"{stem}_week", f"{stem}_year"
        self._scratch: Any = connections[DEFAULT_DB_ALIAS]
        self._own = [self._scratch.copy() for _name in self.names]
        for own, name in zip(self._own, self.names, strict=True):
            own.settings_dict.update(NAME=name, CONN_MAX_AGE=None)

    def use_week(self) -> None:
        connections[DEFAULT_DB_ALIAS] = self._own[0]

    def use_year(self) -> None:
        connections[DEFAULT_DB_ALIAS] = self._own[1]

    def in_turn(self) -> Iterator[int]:
        for side, own in enumerate(self._own):
            connections[DEFAULT_DB_ALIAS] = own
            yield side

    def close(self) -> None:
        for own in (self._scratch, *self._own):
            own.close()

    def _on_the_server(self, statement: str, *parameters: Any) -> int:
        with self._scratch.cursor() as cursor:
            cursor.execute(statement, parameters)
            return int(cursor.rowcount)

    def exist(self) -> bool:
        listing = "SELECT FROM pg_database WHERE datname = ANY(%s)"
        return self._on_the_server(listing, list(self.names)) == len(self.names)

    def create_week(self) -> None:
        self._copy(self._scratch.settings_dict["NAME"], self.names[0])

    def create_year(self) -> None:
        self._copy(*self.names)

    def _copy(self, source: str, name: str) -> None:
        self.close()
        self._on_the_server(f'CREATE DATABASE "{name}" TEMPLATE "{source}"')

    def drop(self) -> None:
        self.close()
        for name in self.names:
            self._on_the_server(f'DROP DATABASE IF EXISTS "{name}" WITH (FORCE)')
