from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from drf_spectacular.drainage import GENERATOR_STATS
from drf_spectacular.validation import validate_schema

from portal.core import registry
from portal.core.models import Import
from tests.market import DAY, NOW


def problem(response, status):
    assert (response.status_code, response["Content-Type"]) == (status, "application/problem+json")
    assert response.json()["status"] == status
    assert "rule" in response.json()
    return response.json()


def test_the_schema_is_open_valid_and_made_without_warnings(client):
    GENERATOR_STATS.reset()
    schema = client.get("/api/v1/schema/?format=json").json()
    validate_schema(schema)
    assert schema["openapi"].startswith("3.")
    assert not GENERATOR_STATS
    assert set(schema["paths"]) >= {
        "/api/v1/runs/",
        "/api/v1/runs/{id}/basis.zip",
        "/api/v1/runs/{id}/result.zip",
        "/api/v1/sandbox/clock/",
    }


def test_runs_are_listed_and_downloaded_at_their_fixed_routes(sweden, run):
    api = sweden.api("Alpha")
    (listed,) = api.get("/api/v1/runs/").json()["results"]
    fixed = {"id": run.pk, "day": str(DAY), "rulebook": "se-2024", "kind": "preliminary"}
    assert listed.items() >= fixed.items()
    for name in ("basis", "result"):
        response = api.get(f"/api/v1/runs/{run.pk}/{name}.zip", HTTP_ACCEPT="application/zip")
        assert (response["Content-Type"], response.content[:2]) == ("application/zip", b"PK")


def test_a_refusal_names_its_rule_and_field(sweden):
    body = problem(sweden.api().post("/api/v1/runs/", {"day": DAY}, format="json"), 422)
    assert (body["rule"], body["errors"][0]["field"]) == ("PRICE-6", "day")


def test_every_faulty_field_is_listed(sweden):
    body = problem(sweden.api().post("/api/v1/parties/", {"roles": ["x"]}, format="json"), 400)
    assert {error["field"] for error in body["errors"]} == {"name", "roles"}


@pytest.mark.parametrize(
    "content",
    [
        b"{",
        b"[]",
        b"null",
        b"\xff",
        b'{"name": NaN}',
        b'{"name": "A", "roles": ["\\ud800"]}',
        pytest.param(b"[" * 100_000, id="deep"),
        pytest.param(b'{"name": ' + b"9" * 5_000 + b"}", id="long number"),
        pytest.param(b'{"name": "A", "roles": ["brp"]}' + b" " * 3_000_000, id="huge"),
    ],
)
def test_malformed_json_is_a_problem_document(sweden, content):
    problem(sweden.api().post("/api/v1/parties/", content, content_type="application/json"), 400)


@pytest.mark.parametrize("value", [0.1, "0.1", "0,1"])
def test_a_figure_is_taken_as_a_number_or_text_and_given_as_text(sweden, value):
    body = {"name": "afrr_markup", "since": DAY, "value": value}
    response = sweden.api().post("/api/v1/parameter-values/", body, format="json")
    assert response.json()["value"] == "0.1"


@pytest.mark.parametrize("path", ["/api/", "/api/v1/nothing/", "/api/v2/runs/", "/api/v1/runs/x/"])
def test_an_unknown_route_is_a_problem_document(client, path):
    problem(client.get(path), 404)
    problem(client.post(path), 404)


def test_a_wrong_media_type_is_a_problem_document(sweden):
    problem(sweden.api().post("/api/v1/runs/", "<a/>", content_type="text/xml"), 415)
    problem(sweden.api().get("/api/v1/runs/", HTTP_ACCEPT="text/xml"), 406)


def test_a_crash_is_a_problem_document_that_hides_its_cause(sweden, monkeypatch):
    monkeypatch.setattr(registry, "todo_sources", [lambda actor, now: 1 / 0])
    api = sweden.api()
    api.raise_request_exception = False
    assert "division" not in problem(api.get("/api/v1/todos/"), 500)["detail"]


def test_a_browser_session_does_not_open_the_api(sweden):
    response = sweden.browser().get("/api/v1/me/")
    problem(response, 401)
    assert response["WWW-Authenticate"] == "Bearer"


def test_following_next_gives_every_row_once(sweden):
    names = [sweden.party(f"Party {number}").name for number in range(4)]
    api, url, pages = sweden.api(), "/api/v1/parties/?limit=2", []
    while url:
        page = api.get(url).json()
        pages.append([party["name"] for party in page["results"]])
        url = page["next"]
    assert pages == [names[:2], names[2:]]


def test_a_page_holds_at_most_a_thousand_rows(sweden):
    assert sweden.api().get("/api/v1/parties/?limit=1000").status_code == 200
    assert "1000" in problem(sweden.api().get("/api/v1/parties/?limit=1001"), 400)["detail"]


def test_a_page_limit_below_the_usual_size_shortens_the_page(sweden, settings):
    settings.KVART_API_PAGE_ROWS = 1
    assert len(sweden.api().get("/api/v1/history/").json()["results"]) == 1


def test_a_token_makes_600_requests_a_minute(sweden, time_machine):
    time_machine.move_to(NOW + timedelta(seconds=15), tick=False)
    api = sweden.api()
    assert {api.get("/api/v1/me/").status_code for _ in range(600)} == {200}
    refused = api.get("/api/v1/me/")
    assert "600" in problem(refused, 429)["detail"]
    assert refused["Retry-After"] == "45"
    assert sweden.api().get("/api/v1/me/").status_code == 200
    time_machine.shift(45)
    assert api.get("/api/v1/me/").status_code == 200


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer guess"}])
def test_an_address_makes_120_requests_a_minute_without_a_token(client, time_machine, headers):
    time_machine.move_to(NOW, tick=False)
    assert {client.get("/api/v1/me/", headers=headers).status_code for _ in range(120)} == {401}
    problem(client.get("/api/v1/me/", headers=headers), 429)
    for path in ("rules/?tso=SE", "schema/", "docs/"):
        problem(client.get(f"/api/v1/{path}", headers={"X-Forwarded-For": "192.0.2.9"}), 429)
    assert client.get("/api/v1/me/", REMOTE_ADDR="192.0.2.1").status_code == 401


def upload(api, *sizes):
    files = [SimpleUploadedFile(f"{n}.csv", b"x" * size) for n, size in enumerate(sizes)]
    return api.post("/api/v1/imports/", {"files": files})


def test_an_upload_may_reach_its_limit_but_not_pass_it(sweden, settings):
    settings.KVART_UPLOAD_BYTES = 1_000_000
    assert "1 MB" in problem(upload(sweden.api(), 500_000, 500_001), 422)["detail"]
    assert "1 MB" in problem(upload(sweden.api(), 2_000_000), 413)["detail"]
    assert not Import.objects.exists()
    assert upload(sweden.api(), 500_000, 500_000).status_code == 202


def test_too_many_files_are_refused_with_the_limit(sweden):
    assert upload(sweden.api(), *[1] * 100).status_code == 202
    assert "100 files" in problem(upload(sweden.api(), *[1] * 101), 400)["detail"]


def test_an_overlong_query_is_refused_with_the_limit(sweden):
    search = "/api/v1/history/?search="
    assert sweden.api().get(search + "x" * 3_993).status_code == 200
    assert "4000" in problem(sweden.api().get(search + "x" * 3_994), 414)["detail"]
