"""Writes docs/rules.md from the catalogue of rules and the rulebooks."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

from settlement.parameters import Parameter
from settlement.rulebook import Rulebook
from settlement.rulebooks import all_rulebooks
from settlement.rules import Rule, all_rules

PAGE = Path(__file__).resolve().parents[1] / "docs/rules.md"
_HEAD = """# Rule reference

Every settlement line and refusal cites one of these keys. The summaries are a guide, and the terms
decide. The figures are defaults, which [staff can change](staff.md#rulebooks-and-parameters); the
portal's page *Rules* shows those in force on a day. An *assumed* figure is one that the terms leave
to an agreement.

`python -m scripts.rule_reference` writes this page from `settlement/rules.toml` and the rulebooks.
A test fails if it is out of date, or if a key has no test marked `rule(KEY)`.
"""


def _row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _alike(pairs: Iterable[tuple[str, tuple[str, ...]]]) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Rulebooks that say the same share a row."""
    books = defaultdict(list)
    for book, cells in pairs:
        books[cells].append(f"`{book}`")
    return ((", ".join(keys), cells) for cells, keys in books.items())


def _default(parameter: Parameter, book: Rulebook) -> str:
    figure = f"{parameter.default:,f} {book.unit(parameter.unit)}".strip()
    return f"{figure} (assumed)" if parameter.assumed else figure


def _section(rule: Rule) -> Iterator[str]:
    books = all_rulebooks().values()
    yield from (f"### {rule.key}", "", f"**{rule.title}.** {rule.summary}", "")
    if not rule.applied:
        yield from ("Kvart does not apply this rule.", "")
    yield from (_row("Rulebook", "Source"), "|---|---|")
    sources = ((b.key, (b.articles[rule.key],)) for b in books if rule.key in b.articles)
    yield from (_row(keys, *cells) for keys, cells in _alike(sources))
    defaults = [
        (book.key, (f"`{parameter.name}`", parameter.label, _default(parameter, book)))
        for book in books
        for parameter in book.all_parameters
        if parameter.rule == rule.key
    ]
    if defaults:
        yield from ("", _row("Parameter", "Meaning", "Default", "Rulebook"), "|---|---|---|---|")
        yield from (_row(*cells, keys) for keys, cells in _alike(defaults))
    yield ""


def reference() -> str:
    topics = {t: list(rules) for t, rules in groupby(all_rules().values(), lambda rule: rule.topic)}
    lines = [_HEAD, _row("Topic", "Keys"), "|---|---|"]
    for topic, rules in topics.items():
        lines.append(_row(topic, ", ".join(f"[{r.key}](#{r.key.lower()})" for r in rules)))
    lines.append("")
    for topic, rules in topics.items():
        lines += [f"## {topic}", "", *(line for rule in rules for line in _section(rule))]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
