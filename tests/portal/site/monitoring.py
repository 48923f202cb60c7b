"""An import has failed."""

from django.conf import settings

from portal.core.imports.operations import upload_files
from tests.market import NOW, PRICES


def _fail(scene):
    files = [("day_ahead.csv", PRICES["day_ahead"].encode())]
    upload = upload_files(actor=scene.staff, kind="market-data", files=files, now=NOW)
    upload.finish("failed")
    return upload


def equip(scene):
    body = {"key": f"import:{_fail(scene).pk}"}
    scene.bodies |= dict.fromkeys(("monitoring:retry", "api:work-retry"), body)
    scene.headers["monitoring:metrics"] = {
        "Authorization": f"Bearer {settings.KVART_METRICS_TOKEN}"
    }


def crowd(scene, size):
    for _ in range(size):
        _fail(scene)
