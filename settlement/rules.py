"""The catalogue of market rules. Each rulebook says which of them it has, and from where."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import NamedTuple


class Rule(NamedTuple):
    key: str
    topic: str
    title: str
    summary: str
    applied: bool
    """Kvart computes or enforces the rule; the others are listed for reference."""


@cache
def all_rules() -> dict[str, Rule]:
    catalogue = tomllib.loads(files("settlement").joinpath("rules.toml").read_text("utf-8"))
    applied = catalogue.pop("applied")
    return {
        key: Rule(key, topic, title, summary, key in applied)
        for topic, rules in catalogue.items()
        for key, (title, summary) in rules.items()
    }
