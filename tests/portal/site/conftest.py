import pytest

from tests.portal.site.world import lasting_world


@pytest.fixture(scope="module")
def scenes(django_db_setup, django_db_blocker):
    with lasting_world(django_db_blocker) as built:
        yield built


@pytest.fixture(scope="module")
def served(scenes):
    return [answer for scene in scenes for answer in scene.served()]
