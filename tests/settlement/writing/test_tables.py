import io
import zipfile

from settlement.writing.tables import csv_bytes, zip_bytes


def test_every_kind_of_line_end_in_a_cell_is_quoted():
    assert csv_bytes([["a\rb", "c\n"], ["d\r\n", "e"]]) == b'"a\rb","c\n"\n"d\r\n",e\n'


def test_a_zip_does_not_record_when_it_was_packed():
    with zipfile.ZipFile(io.BytesIO(zip_bytes({"a.csv": b"1\n"}))) as archive:
        assert archive.read("a.csv") == b"1\n"
        assert archive.getinfo("a.csv").date_time == (1980, 1, 1, 0, 0, 0)
