"""No test builds or starts a container. These keep the files in step with what is tested."""

import json
import re

import yaml

from tests.installation import ROOT, procfile

COMPOSE = yaml.safe_load((ROOT / "compose.yaml").read_text())
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_the_containers_run_the_procfiles_commands():
    built = {name: one["command"] for name, one in COMPOSE["services"].items() if "build" in one}
    assert built == procfile()
    assert json.loads(re.search("(?m)^CMD (.+)", DOCKERFILE)[1]) == procfile()["web"].split()


def test_attachments_lie_in_a_volume_that_the_image_gives_to_its_user():
    for name in procfile():
        service = COMPOSE["services"][name]
        folder = service["environment"]["KVART_ATTACHMENTS"]
        assert service["volumes"] == [f"attachments:{folder}"]
        assert re.search(f"install -d -o kvart .*{folder}", DOCKERFILE)


def test_only_the_web_server_is_published_and_only_on_loopback():
    ports = {name: one["ports"] for name, one in COMPOSE["services"].items() if "ports" in one}
    assert ports == {"web": ["127.0.0.1:8000:8000"]}
