"""The project as a whole: its pins, migrations, icons, rule marks and wheel."""

import ast
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from importlib.metadata import requires
from pathlib import Path

import pytest
from django.core.management import call_command
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from portal.core import registry
from settlement.rules import all_rules
from tests.market import PRICES, VOLUMES

ROOT = Path(__file__).resolve().parents[1]
PAGES = """
import django, portal
from django.core.management import call_command
from django.test import Client
django.setup()
call_command("migrate", verbosity=0)
client = Client(headers={"Host": "localhost"})
print(portal.__file__)
print(*(client.get(url).status_code for url in ("/rules/", "/accounts/login/", "/static/logo.svg")))
"""


def test_everything_declared_is_pinned_within_its_range_with_all_that_it_needs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pinned = [line.split("==") for line in lines if line and not line.startswith("#")]
    pins = {canonicalize_name(name): version for name, version in pinned}
    wanted = [*map(Requirement, project["dependencies"] + project["optional-dependencies"]["dev"])]
    seen = set()
    while wanted:
        needed = wanted.pop()
        name = canonicalize_name(needed.name)
        assert name in pins and pins[name] in needed.specifier, needed
        for extra in {"", *needed.extras}:
            if (name, extra) not in seen:
                seen.add((name, extra))
                own = map(Requirement, requires(name) or ())
                wanted += [r for r in own if not r.marker or r.marker.evaluate({"extra": extra})]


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


def test_every_applied_rule_has_a_test(marked_rules):
    assert {key for key, rule in all_rules().items() if rule.applied} - marked_rules == set()


def test_no_test_is_marked_with_an_unknown_rule(marked_rules):
    assert marked_rules - set(all_rules()) == set()


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The wheel, unpacked outside the checkout."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def run_from(installed, folder, code, *arguments):
    variables = {
        "PATH": os.environ["PATH"],
        "PYTHONPATH": str(installed),
        "DJANGO_SETTINGS_MODULE": "portal.site.settings",
    }
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.check_output(command, cwd=folder, env=variables, text=True)


def test_the_wheel_holds_the_templates_static_files_and_rules(installed):
    assets = [
        p for name in ("templates", "static") for p in (ROOT / name).rglob("*") if p.is_file()
    ]
    assert [p for p in assets if not (installed / "portal" / p.relative_to(ROOT)).exists()] == []
    assert (installed / "settlement/rules.toml").exists()


def test_the_wheels_command_settles_a_basis(installed, tmp_path):
    entry_points = next(installed.glob("*.dist-info/entry_points.txt")).read_text()
    module, function = re.search(r"kvart = (\S+):(\S+)", entry_points).groups()
    (tmp_path / "basis").mkdir()
    for name, text in (PRICES | VOLUMES).items():
        (tmp_path / "basis" / f"{name}.csv").write_text(text)
    code = f"import {module}; {module}.{function}()"
    run_from(installed, tmp_path, code, "settle", "--rulebook", "se-2024", "--out", "out", "basis")
    assert "-80.00" in (tmp_path / "out/lines.csv").read_text()


def test_the_wheel_serves_pages_and_static_files(installed, tmp_path):
    source, statuses = run_from(installed, tmp_path, PAGES).splitlines()
    assert Path(source).is_relative_to(installed)
    assert statuses == "200 200 200"
