import tomllib
from importlib.metadata import requires
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]


def needed_packages(*extras):
    """Yield what the project declares, and what those packages need in turn."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    optional = [line for extra in extras for line in project["optional-dependencies"][extra]]
    wanted, seen = [*map(Requirement, project["dependencies"] + optional)], set()
    while wanted:
        yield (needed := wanted.pop())
        name = canonicalize_name(needed.name)
        for extra in {"", *needed.extras}:
            if (name, extra) not in seen:
                seen.add((name, extra))
                own = map(Requirement, requires(name) or ())
                wanted += [r for r in own if not r.marker or r.marker.evaluate({"extra": extra})]
