"""What production refuses to start on, and how it answers. Nothing here opens a database."""

import json

import pytest
from django.core.exceptions import ImproperlyConfigured

from portal.site import environment
from tests.installation import Installation, new_key, procfile

ANSWERS = """
import json
from django.core.management import call_command
from django.test import Client
call_command("check", deploy=True, fail_level="WARNING")
plain = Client(headers={"Host": "kvart.example"})
secure = Client(headers={"Host": "kvart.example", "X-Forwarded-Proto": "https"})
answers = [client.get("/static/logo.svg") for client in (plain, secure)]
print(json.dumps([{"status": answer.status_code, **answer.headers} for answer in answers]))
"""


def production(folder, **variables):
    return Installation(folder, DATABASE_URL=f"postgres:///kvart?host={folder}", **variables)


@pytest.fixture
def given(monkeypatch):
    for name in ("KVART_SECRET_KEY", "KVART_SECRET_KEY_FILE", "KVART_ATTACHMENTS", "KVART_STORAGE"):
        monkeypatch.delenv(name, raising=False)
    return lambda **variables: [monkeypatch.setenv(n, str(text)) for n, text in variables.items()]


def refusal(read, *arguments, **named):
    with pytest.raises(ImproperlyConfigured) as error:
        read(*arguments, **named)
    return str(error.value)


@pytest.mark.parametrize("process", procfile())
def test_no_process_starts_without_a_secret_key(tmp_path, process):
    done = production(tmp_path, PORT=0).attempt(f"exec {procfile()[process]}")
    assert done.returncode != 0
    assert "does not start without KVART_SECRET_KEY" in done.stderr.strip().splitlines()[-1]
    assert list((tmp_path / "data").iterdir()) == []


def test_a_web_server_without_its_environment_does_not_fall_back_on_sqlite(tmp_path):
    done = Installation(tmp_path, PORT=0).attempt(f"exec {procfile()['web']}")
    assert done.returncode != 0 and "KVART_SECRET_KEY" in done.stderr


def test_a_command_names_a_faulty_setting_without_a_trace(tmp_path):
    done = production(tmp_path).attempt("kvart migrate")
    assert done.returncode == 1 and done.stderr.startswith("error: Kvart does not start without")


def test_production_passes_the_deployment_checks_and_keeps_to_https(tmp_path):
    installation = production(
        tmp_path, KVART_SECRET_KEY=new_key(), KVART_URL="https://kvart.example"
    )
    plain, secure = json.loads(installation.python(ANSWERS).splitlines()[-1])
    assert (plain["status"], plain["Location"]) == (301, "https://kvart.example/static/logo.svg")
    assert secure["status"] == 200
    assert secure["Strict-Transport-Security"].startswith("max-age=31536000")


@pytest.mark.parametrize(
    "key", [("abcdefg" * 8)[:49], "abcd" * 20, f"django-insecure-{'abcdefg' * 8}"]
)
def test_a_weak_key_is_refused_and_not_repeated(given, tmp_path, key):
    given(KVART_SECRET_KEY=key)
    message = refusal(environment.production_key, tmp_path)
    assert "too weak" in message and key not in message
    given(KVART_SECRET_KEY=(strong := new_key()[:50]))
    assert environment.production_key(tmp_path) == strong


def test_a_data_folders_key_is_kept_by_doing_what_the_refusal_says(given, tmp_path):
    key = environment.secret_key(tmp_path)
    message = refusal(environment.production_key, tmp_path)
    assert key not in message
    given(KVART_SECRET_KEY_FILE=message.partition("KVART_SECRET_KEY_FILE=")[2])
    assert environment.production_key(tmp_path) == key


def test_a_key_file_must_be_readable_and_the_only_key(given, tmp_path):
    given(KVART_SECRET_KEY_FILE=tmp_path / "key")
    assert "No such file" in refusal(environment.production_key, tmp_path)
    (tmp_path / "key").write_text("\n")
    assert "does not start" in refusal(environment.production_key, tmp_path)
    given(KVART_SECRET_KEY=new_key())
    assert "not both" in refusal(environment.production_key, tmp_path)


@pytest.mark.parametrize(
    "url",
    [
        *("kvart.example", "https://kvart.example/kvart", "https://kvart.example:web", "https://"),
        *("https://me:hunter2@kvart.example", "http://kvart.example"),
    ],
)
def test_the_public_address_is_an_https_origin(given, url):
    given(KVART_URL=url)
    message = refusal(environment.public_url, is_production=True)
    assert "KVART_URL" in message and "hunter2" not in message


def test_plain_http_is_for_loopback_and_debug_pages_are_not_for_production(given):
    given(KVART_URL="http://127.0.0.1:8123/", KVART_DEBUG=1)
    assert environment.public_url(is_production=True) == "http://127.0.0.1:8123"
    assert environment.debug(is_production=False)
    assert "KVART_DEBUG" in refusal(environment.debug, is_production=True)


@pytest.mark.parametrize(
    "url", ["postgres://me:hunter2#@db/kvart", "mysql://me:hunter2@db/kvart", "hunter2"]
)
def test_a_faulty_address_of_a_service_is_named_without_its_password(given, tmp_path, url):
    given(DATABASE_URL=url, REDIS_URL=url)
    messages = refusal(environment.database, tmp_path), refusal(environment.redis_url)
    assert [message.split()[0] for message in messages] == ["DATABASE_URL", "REDIS_URL"]
    assert "hunter2" not in "".join(messages)


def test_attachments_go_to_a_folder_or_a_storage_and_otherwise_to_the_database(given, tmp_path):
    assert environment.attachment_storage() is None
    given(KVART_STORAGE="some.Storage", KVART_STORAGE_OPTIONS='{"key": "hunter2"}')
    wanted = {"BACKEND": "some.Storage", "OPTIONS": {"key": "hunter2"}}
    assert environment.attachment_storage() == wanted
    given(KVART_STORAGE_OPTIONS="{key: hunter2}")
    assert "hunter2" not in refusal(environment.attachment_storage)
    given(KVART_ATTACHMENTS=tmp_path)
    assert "not both" in refusal(environment.attachment_storage)
