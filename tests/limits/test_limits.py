"""Each limit at its default, on the last size that passes and the first that does not.

The figures are written out, so that a changed default fails here.
Rates, sign-ins and attachments are tried without a server, in `tests/portal`.
"""

from datetime import UTC, date, datetime, timedelta

import pytest

from tests.demo_process import running_demo
from tests.limits import inputs
from tests.limits.capped import REFUSAL_CPU_S, WORK_CPU_S, CappedPortal

MB = 1_000_000


@pytest.fixture(scope="module")
def portal(tmp_path_factory):
    with running_demo(tmp_path_factory.mktemp("limits"), "--empty") as demo:
        yield CappedPortal(demo)


def _prices(portal, day):
    return portal.rows(f"prices/?day={day}")


def test_an_upload_holds_100_mb(portal):
    day, imports = date(2024, 2, 1), portal.rows("imports/")
    # The larger is refused by its announced length, and the smaller once its files are counted.
    for size_bytes, status in ((100 * MB + 1, 422), (101 * MB, 413)):
        content = b"".join(inputs.padded_prices(day, size_bytes))
        with portal.within(REFUSAL_CPU_S):
            refusal = portal.upload("imports/", "files", "day_ahead.csv", content)
        assert (refusal.status, "100 MB" in refusal.json["detail"]) == (status, True)
    assert portal.rows("imports/") == imports

    content = b"".join(inputs.padded_prices(day, 100 * MB))
    assert len(content) == 100 * MB
    with portal.within(WORK_CPU_S):
        upload = portal.imported("day_ahead.csv", content)
    assert upload["state"] == "applied", upload
    assert _prices(portal, day)


def test_a_zip_unpacks_to_1_gb(portal):
    day = date(2024, 2, 2)
    zipped = inputs.zipped_prices(day, 1_000 * MB)
    with portal.within(REFUSAL_CPU_S):
        refused = portal.imported("prices.zip", inputs.with_one_more_byte(zipped))
    assert (refused["state"], _prices(portal, day)) == ("refused", [])
    assert "limit of 1 GB" in refused["faults"][0]["message"]

    with portal.within(WORK_CPU_S):
        upload = portal.imported("prices.zip", zipped)
    assert upload["state"] == "applied", upload
    assert _prices(portal, day)


@pytest.mark.parametrize(
    ("day", "measure", "most", "status", "named"),
    [
        (date(2024, 2, 3), "size_bytes", 20 * MB, 413, "limit of 20 MB"),
        (date(2024, 2, 4), "levels", 50, 400, "limit of 50 levels"),
        (date(2024, 3, 1), "series", 4_000, 400, "limit of 4,000 series"),
    ],
)
def test_xml_holds_20_mb_50_levels_and_4000_series(portal, day, measure, most, status, named):
    def posted(figure):
        return portal.ask("documents/", inputs.price_document(day, **{measure: figure}), "text/xml")

    with portal.within(REFUSAL_CPU_S):
        refusal = posted(most + 1)
    assert (refusal.status, named in refusal.text) == (status, True), refusal.text
    assert _prices(portal, day) == []

    with portal.within(WORK_CPU_S):
        answer = posted(most)
    assert answer.status == 200, answer.text
    assert f"Quarters added: {most if measure == 'series' else 1}." in answer.text


def test_a_row_lasts_400_days_and_a_page_holds_1000_rows(portal):
    def volumes(length):
        """Three rows, which make a series for each of their days."""
        start = datetime(2024, 10, 31, 23, tzinfo=UTC)
        span = f"{start.isoformat()},{(start + length).isoformat()}"
        rows = [f"Lasting AB,SE3,{kind},{span},0" for kind in ("consumption", "purchase", "sale")]
        return "\n".join(["brp,zone,kind,start,end,mwh", *rows]).encode()

    with portal.within(REFUSAL_CPU_S):
        refused = portal.imported("energy.csv", volumes(timedelta(days=400) + inputs.QUARTER))
    assert (refused["state"], portal.rows("volumes/")) == ("refused", [])
    assert "limit of 400 days" in refused["faults"][0]["message"]

    with portal.within(WORK_CPU_S):
        upload = portal.imported("energy.csv", volumes(timedelta(days=400)))
        assert upload["state"] == "applied", upload
        page = portal.ask("volumes/?limit=1000").json
    assert (len(page["results"]), "offset=1000" in page["next"]) == (1_000, True)
    assert len(portal.rows("volumes/?limit=1000&offset=1000")) == 3 * 400 - 1_000

    with portal.within(REFUSAL_CPU_S):
        refusal = portal.ask("volumes/?limit=1001")
    assert (refusal.status, "at most 1000 rows" in refusal.json["detail"]) == (400, True)
