import pytest

from settlement.faults import BadInput
from settlement.reading.columns import NumberColumn, TableSpec, TextColumn
from settlement.reading.sources import Source
from settlement.reading.uploads import read_upload
from tests.settlement.reading.samples import zipped

PAYMENTS = TableSpec(
    "payments",
    (
        TextColumn("reference", aliases=("OCR",)),
        NumberColumn("amount", field="cents", unit="", decimals=2, minimum=0, maximum=10**9),
    ),
)
CONTENT = "OCR;Amount (EUR)\n0012;1 250,50\n"


def test_any_table_is_read_to_its_callers_description():
    source = Source.of_bytes("bank.zip", zipped({"a.txt": "Hello", "b.txt": CONTENT}))
    table, [warning] = read_upload(source, PAYMENTS)
    assert list(table.records()) == [{"origin": ("b.txt", 2), "reference": "0012", "cents": 125050}]
    assert warning.origin.file == "a.txt"


@pytest.mark.parametrize(
    ("files", "cause"),
    [({}, "empty"), ({"a": CONTENT, "b": CONTENT}, "also in b"), ({"a": "x;y"}, "No header")],
)
def test_an_upload_needs_exactly_one_such_table(files, cause):
    with pytest.raises(BadInput, match=cause):
        read_upload(Source.of_bytes("bank.zip", zipped(files)), PAYMENTS)
