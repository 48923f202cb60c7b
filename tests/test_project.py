"""The project as a whole: its pins, migrations, icons, rule marks and wheel."""

import ast
import re
from pathlib import Path

import pytest
from django.core.management import call_command
from packaging.utils import canonicalize_name

from portal.core import registry
from settlement.rules import all_rules
from tests.packages import needed_packages

ROOT = Path(__file__).resolve().parents[1]


def test_everything_declared_is_pinned_within_its_range_with_all_that_it_needs():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pinned = [line.split("==") for line in lines if line and not line.startswith("#")]
    pins = {canonicalize_name(name): version for name, version in pinned}
    for needed in needed_packages("dev"):
        name = canonicalize_name(needed.name)
        assert name in pins and pins[name] in needed.specifier, needed


def test_no_migration_is_missing(db, capsys):
    call_command("makemigrations", check=True, dry_run=True)
    assert "No changes" in capsys.readouterr().out


def test_every_icon_used_is_in_the_sprite():
    sprite = (ROOT / "static/vendor/tabler-icons/sprite.svg").read_text()
    templates = "".join(path.read_text() for path in (ROOT / "templates").rglob("*.html"))
    used = set(re.findall(r"""(?:{% icon |symbol=)["']([\w-]+)["'](?!\|)""", templates))
    assert used
    used |= {f"chevron-{side}" for side in re.findall(r"""side=["'](\w+)""", templates)}
    used |= {item.icon for item in registry.navigation}
    assert used - set(re.findall(r'<symbol id="([\w-]+)"', sprite)) == set()


@pytest.fixture(scope="module")
def marked_rules():
    """Read from the source, so that it holds whichever tests are selected."""
    return {
        ast.literal_eval(argument)
        for path in (ROOT / "tests").rglob("test_*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith("mark.rule")
        for argument in node.args
    }


def test_every_rule_has_a_test(marked_rules):
    assert set(all_rules()) - marked_rules == set()


def test_no_test_is_marked_with_an_unknown_rule(marked_rules):
    assert marked_rules - set(all_rules()) == set()
