"""Takes secrets out of a text: those known by their value, and those known by their shape."""

import os
import re
from collections.abc import Iterable, Iterator
from urllib.parse import quote, quote_plus, unquote

from django.conf import settings
from django.http import HttpRequest

MASK = "[hidden]"
_SHORTEST = 4
"""Hiding a shorter value would garble every line, and so give it away."""
_WORD = "password|passwd|secret|token|authorization|cookie|session_?(?:id|key)|api_?key|access_?key"
_SECRET_NAME = re.compile(rf"{_WORD}|^key$|^code$", re.IGNORECASE)
_URL_PASSWORD = re.compile(r"(://[^\s/:@]{0,200}:)(\S{1,500})(?=@)")
_SLASH = "(?:/|%2F|%252F)"
_SHAPES = [
    _URL_PASSWORD,
    *(
        re.compile(shape, re.IGNORECASE)
        for shape in (
            r"(\bBearer\s+)[\w.~+/=-]+",
            r"(kvart_)[\w-]{40,}",
            rf"((?:confirm-email|reset{_SLASH}key){_SLASH})(?!done/)[^\s/'\"&]+",
            # As a query, a cookie, a keyword argument, a dict or PostgreSQL's DETAIL writes it.
            rf"((?:{_WORD})\w{{0,20}}(?:\)?=\(?|%3D|['\"]: ?)\[?)"
            r"(?:b?'[^'\n]*'|\"[^\"\n]*\"|[^\s&;,)'\"]+)",
            r"(Failing row contains ).*",
        )
    ),
]


def installation_secrets() -> Iterator[str]:
    for name, value in os.environ.items():
        if name.endswith("_URL") and (found := _URL_PASSWORD.search(value)):
            yield from (found[2], unquote(found[2]))
        elif re.search("PASSWORD|SECRET|TOKEN$|_KEY$", name):
            yield from (value, *(value.split() if name.endswith("KEYS") else ()))
    if settings.configured:  # Gunicorn's master logs without Django.
        yield settings.SECRET_KEY


def request_secrets(request: HttpRequest) -> Iterator[str]:
    yield from request.COOKIES.values()
    yield getattr(getattr(request, "session", None), "session_key", None) or ""
    yield request.resolver_match.kwargs.get("key", "") if request.resolver_match else ""
    for name, value in request.headers.items():
        if _SECRET_NAME.search(name):
            yield value.rpartition(" ")[2]
    # Only what has been parsed: reading a query or body here could fail, or wait for the client.
    for fields in filter(None, (vars(request).get("GET"), vars(request).get("_post"))):
        for name in filter(_SECRET_NAME.search, fields):
            yield from fields.getlist(name)


def redact(text: str, secrets: Iterable[str]) -> str:
    forms = {
        form
        for secret in secrets
        if len(secret) >= _SHORTEST
        for form in (secret, repr(secret)[1:-1], *_quoted(secret))
    }
    for form in sorted(forms, key=len, reverse=True):
        text = text.replace(form, MASK)
    for shape in _SHAPES:
        text = shape.sub(lambda found: found[1].removesuffix("[") + MASK, text)
    return text


def _quoted(secret: str) -> tuple[str, str]:
    raw = secret.encode(errors="replace")
    return quote(raw, safe=""), quote_plus(raw)
