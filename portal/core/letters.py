"""Letters as PDF. The template gets their words as data, so users' text stays text."""

import json
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cache
from pathlib import Path

import typst

_TEMPLATE = Path(__file__).with_name("letter.typ")


@cache
def _fonts() -> typst.Fonts:
    # Typst's own, so that a letter looks the same on every server.
    return typst.Fonts(include_system_fonts=False)


def typeset(template: Path, data: Mapping[str, object], now: datetime) -> bytes:
    """The template finds `data` as JSON in the input that is named after it."""
    pdf: bytes = typst.compile(
        template.read_bytes(),
        font_paths=_fonts(),
        sys_inputs={template.stem: json.dumps(data)},
        timestamp=int(now.timestamp()),
    )
    return pdf


def letter(
    *,
    title: str,
    sender: str,
    reference: str,
    facts: Sequence[tuple[str, str]],
    text: str,
    now: datetime,
) -> bytes:
    """Set `text` below the facts. An empty line ends a paragraph, and `# ` begins a heading."""
    data = {
        "title": title,
        "sender": sender,
        "reference": reference,
        "facts": [[str(label), str(value)] for label, value in facts if value],
        "lines": [line.strip() for line in text.splitlines()],
    }
    return typeset(_TEMPLATE, data, now)
