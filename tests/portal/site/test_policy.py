"""The content security policy, and that nothing of ours needs more than it allows."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]
_INLINE = re.compile(
    r"""
    <script(?![^>]*\s(src=|type="application/json"))
    | <style
    | <[a-z](?:[^<>{]|\{%.*?%\}|\{\{.*?\}\})*\s(style|on[a-z]+|hx-on[-:\w]*|hx-vars)\s*=
    | ["'](javascript|js):
    | hx-trigger="[^"]*\[
    """,
    re.VERBOSE | re.IGNORECASE,
)


@pytest.mark.parametrize(
    "markup",
    [
        "<script>go()</script>",
        "<style>p {}</style>",
        '<div\n class="{% if a > b %}x{% endif %}" style="width: {{ share }}%">',
        '<select {% if live %} onchange="go()"{% endif %}>',
        '<form hx-on::after-request="go()">',
        '<a href="javascript:go()">',
        '<input hx-trigger="keyup[key==1]">',
    ],
)
def test_the_scan_finds_each_kind_of_inline_code(markup):
    assert _INLINE.search(markup)


def test_no_template_or_markup_in_python_holds_inline_code():
    sources = [*(ROOT / "templates").rglob("*.html"), *(ROOT / "portal").rglob("*.py")]
    found = [(path, _INLINE.search(path.read_text())) for path in sources]
    assert len(found) > 100
    assert [(path, match[0]) for path, match in found if match] == []


@pytest.mark.parametrize(
    "path", ["/accounts/login/", "/nowhere/", "/api/v1/docs/", "/api/v1/me/", "/static/logo.svg"]
)
def test_every_kind_of_answer_allows_only_our_own_files(client, path):
    header = client.get(path)["Content-Security-Policy"]
    policy = dict(directive.split(" ", 1) for directive in header.split("; "))
    assert policy["script-src"] == policy["style-src"] == "'self'"
    assert policy["default-src"] == policy["frame-ancestors"] == policy["base-uri"] == "'none'"
