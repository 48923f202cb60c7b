from tests.portal.applications.fixtures import *  # noqa: F403
