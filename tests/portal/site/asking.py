"""A request that is made, looked at and undone."""

import io
import zipfile
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cached_property

from django.apps import apps
from django.core.cache import cache
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection

from portal.core.attachments import Document
from tests.portal.site.lasting import rolled_back
from tests.portal.site.routes import Route

MISSING_ID = 10**9
# What any request may write: its session, tokens, read marks and mail choices, and their history.
PERSONAL_TABLES = {"django_session", "parties_apitoken", "core_notificationread", "core_auditentry"}
PERSONAL_TABLES |= {"parties_mutedtopic"}
_MODELS = {model._meta.db_table: model for model in apps.get_models(include_auto_created=True)}


@dataclass(frozen=True)
class Answer:
    scene: object
    route: Route
    who: str
    method: str
    response: object
    written: frozenset[str]
    """The tables that it wrote to, even if it took that back."""
    changes: list = field(compare=False)
    """Each table and row that it left changed, as the row was and as it became."""

    def __repr__(self):
        request = f"{self.method} {self.route.name}"
        return f"{self.scene.country} {self.who}: {request} -> {self.status} {self.changed or ''}"

    @property
    def status(self):
        return self.response.status_code

    @property
    def changed(self):
        return {table for table, _row in self.changes} - PERSONAL_TABLES

    @property
    def is_served(self):
        return self.status == 200 if self.method == "GET" else bool(self.changed)

    @property
    def actor(self):
        return self.scene.callers[self.who].actor

    @property
    def command(self):
        return self.route.command(self.method)

    @cached_property
    def content(self):
        """The body, with zips and workbooks unpacked."""
        if not self.response.content.startswith(b"PK"):
            return self.response.content
        with zipfile.ZipFile(io.BytesIO(self.response.content)) as archive:
            return b"".join(archive.read(name) for name in archive.namelist())

    def again(self, **others):
        return ask(self.scene, self.route, self.who, self.method, **others)


def _payload(route, body):
    def sent(value):
        is_file = isinstance(value, Document)
        return SimpleUploadedFile(value.name, value.content) if is_file else value

    has_file = any(isinstance(value, Document) for value in body.values())
    data = {"data": {name: sent(value) for name, value in body.items()}}
    return data | {"format": "json"} if route.is_api and not has_file else data


def _rows(tables):
    # A TSO's revision is no record of its own: it counts the changes to others.
    return {
        (table, repr(row | {"revision": None})): row
        for table in tables - {"django_session"}
        for row in _MODELS[table]._base_manager.values()
    }


def ask(scene, route, who, method="GET", *, query=None, body=None, **arguments):
    caller = scene.callers[who]
    client = caller.api if route.is_api else caller.browser
    client.raise_request_exception = False
    url, options = scene.url(route, method, query or {}, **arguments), {}
    if method in ("POST", "PUT"):
        options = _payload(route, scene.body(route, method) | (body or {}))
    written, cookies = set(), deepcopy(client.cookies)

    def note(execute, sql, *rest):
        if sql.startswith(("INSERT", "UPDATE", "DELETE")):
            written.add(sql.split('"')[1])
        return execute(sql, *rest)

    cache.clear()
    with rolled_back(), connection.execute_wrapper(note):
        response = getattr(client, method.lower())(
            url, headers=scene.headers.get(route.name), **options
        )
        after = _rows(written)
    client.cookies = cookies
    before = _rows(written)
    changes = [(key[0], after.get(key) or before[key]) for key in before.keys() ^ after.keys()]
    return Answer(scene, route, who, method, response, frozenset(written), changes)
