import json
from contextlib import contextmanager

import pytest

from tests.faults import story
from tests.faults.site import PROGRAMS, Site
from tests.services import Postgres, Redis

collect_ignore = ["settings.py"]  # Importing it stops the market's clock.


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as server:
        yield server


@pytest.fixture(scope="module")
def redis():
    with Redis() as server:
        yield server


@pytest.fixture(scope="module")
def running(postgres, redis, tmp_path_factory):
    """Give a function that runs an installation on a new copy of the founded market."""
    founder = Site(tmp_path_factory.mktemp("founding"), postgres.create("founded"), redis)
    code = "import django; django.setup(); from tests.faults import founding; founding.found()"
    tokens = json.loads(founder.run(f"python -c '{code}'").splitlines()[-1])

    @contextmanager
    def run(**variables):
        folder = tmp_path_factory.mktemp("site")
        site = Site(folder, postgres.create(folder.name, "founded"), redis, tokens, **variables)
        try:
            site.start(*PROGRAMS)
            yield site
        finally:
            site.kill(*site.processes)

    return run


@pytest.fixture(scope="module")
def undisturbed(running):
    """The state after each step of the story, without a fault."""
    with running() as site:
        states = {}
        for step in story.STEPS:
            step(site)
            states[step] = site.come_to_rest()
    return states
