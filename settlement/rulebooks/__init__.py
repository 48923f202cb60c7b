"""The rulebooks. A module here that defines `RULEBOOK` is found by itself."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules

from settlement.rulebook import Rulebook


@cache
def all_rulebooks() -> dict[str, Rulebook]:
    modules = (import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__))
    return {m.RULEBOOK.key: m.RULEBOOK for m in modules if hasattr(m, "RULEBOOK")}


def get_rulebook(key: str) -> Rulebook:
    return all_rulebooks()[key]
