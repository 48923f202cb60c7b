"""Kvart as pip installs it: outside the checkout, beside only the packages that it declares."""

import re
import shutil
import sys
import sysconfig
import venv
from importlib.metadata import distribution
from pathlib import Path

import pytest

from tests.demo_process import Demo
from tests.installation import ROOT, Installation, visitor
from tests.market import PRICES, VOLUMES
from tests.packages import needed_packages

PIP = f"{sys.executable} -m pip --disable-pip-version-check --no-cache-dir"
OFFLINE = "--no-index --no-deps --no-build-isolation"
GIT = "git -c user.name=Test -c user.email=test@example.org -c commit.gpgsign=false"


class Environment(Installation):
    """Its dependencies are links to the tests' own, so that nothing is downloaded."""

    def __init__(self, folder, source):
        super().__init__(folder)
        home = self.folder / "venv"
        venv.create(home, symlinks=True)
        self.packages = next(home.glob("lib/*/site-packages"))
        # The tests' packages are lent to pip, for the build backend.
        lent = f"PYTHONPATH={sysconfig.get_path('purelib')}"
        pip = f"{lent} {home}/bin/python -m pip --disable-pip-version-check --no-cache-dir"
        self.run(f"{pip} install {OFFLINE} --ignore-installed --no-compile {source}")
        for package in map(distribution, {needed.name for needed in needed_packages()}):
            for top in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
                if not (link := self.packages / top).exists():
                    link.symlink_to(package.locate_file(top))
        del self.variables["PYTHONPATH"]
        self.kvart = home / "bin/kvart"


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    """Built from what the Dockerfile sees of the checkout."""
    builder = Installation(tmp_path_factory.mktemp("build"))
    for name in re.findall(r"(?m)^!(.+)", (ROOT / ".dockerignore").read_text()):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(
            ROOT / name, builder.folder / name
        )
    builder.run(f"{PIP} wheel {OFFLINE} .")
    return Environment(tmp_path_factory.mktemp("wheel"), next(builder.folder.glob("*.whl")))


@pytest.fixture(scope="module")
def from_git(tmp_path_factory):
    """From a commit of the working tree, which need not be a clone itself."""
    repository = Installation(tmp_path_factory.mktemp("repository"))
    repository.run(f"git init; git --work-tree='{ROOT}' add --all; {GIT} commit -qm Kvart")
    return Environment(tmp_path_factory.mktemp("git"), f"git+{repository.folder.as_uri()}")


@pytest.fixture(scope="module", params=["from_wheel", "from_git"])
def installed(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def demo_folder(tmp_path_factory):
    """Shared, since creating the tables is most of a demo's start."""
    return tmp_path_factory.mktemp("demo")


def test_it_holds_the_templates_static_files_and_rules(installed):
    def files(folder, *names):
        found = (path for name in names for path in (folder / name).rglob("*") if path.is_file())
        return {path.relative_to(folder) for path in found if path.suffix != ".pyc"}

    assets = {"portal" / path for path in files(ROOT, "templates", "static")}
    held = files(installed.packages, "portal", "settlement")
    assert held == files(ROOT, "portal", "settlement") | assets
    assert Path("settlement/rules.toml") in held


def test_its_command_settles_a_basis(installed):
    (installed.folder / "basis").mkdir()
    for name, text in (PRICES | VOLUMES).items():
        (installed.folder / "basis" / f"{name}.csv").write_text(text)
    installed.run(f"{installed.kvart} settle basis --rulebook se-2024 --out out")
    assert "-80.00" in (installed.folder / "out/lines.csv").read_text()


def test_its_demo_serves_pages_with_their_static_files(installed, demo_folder, monkeypatch):
    monkeypatch.chdir(installed.folder)
    where = installed.run(
        f"{installed.kvart.parent}/python -c 'import portal; print(*portal.__path__)'"
    )
    assert Path(where.strip()) == installed.packages / "portal"
    command = [installed.kvart, "demo", "--empty", "--port", "0", "--data", demo_folder]
    with Demo(demo_folder, installed.variables, command=command) as demo, visitor() as browser:
        paths = ("/accounts/login/", "/rules/", "/api/v1/docs/")
        pages = [browser.get(demo.url + path) for path in paths]
        assets = {found for page in pages for found in re.findall('"(/static/[^"#]+)', page.text)}
        assert {".css", ".js", ".svg"} <= {Path(asset).suffix for asset in assets}
        answers = [*pages, *(browser.get(demo.url + asset) for asset in assets)]
        assert [answer.url for answer in answers if answer.status_code != 200] == []
        assert demo.json(demo.user("SE", "staff"), "runs/")["results"] == []
    assert "Traceback" not in demo.output, demo.output
