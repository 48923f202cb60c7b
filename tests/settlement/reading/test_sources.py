import struct
import zipfile

import pytest

from settlement.basis.read import read_basis
from settlement.faults import BadInput
from settlement.reading.sources import Limits, sources_at
from tests.settlement.reading.samples import ENERGY, ENERGY_ROWS, energy, fault, read, zipped

LITTER = {"__MACOSX/June/._energy.csv": "x", "June/.DS_Store": "x", "June/~$energy.xlsx": "x"}


@pytest.mark.parametrize("folder", ["", "June/", "June\\basis\\"])
def test_a_zip_may_have_an_outer_folder_and_litter(folder):
    reading = read(zipped({f"{folder}ENERGY.CSV": ENERGY, **LITTER}), "upload.bin")
    assert list(reading.basis.energy) == ENERGY_ROWS
    assert [file.name for file in reading.files] == ["ENERGY.CSV"]


def test_a_folder_a_zip_and_a_file_give_the_same(tmp_path):
    (tmp_path / "basis").mkdir()
    (tmp_path / "basis/energy.csv").write_bytes(ENERGY.encode())
    (tmp_path / "basis/.DS_Store").write_bytes(b"x")
    (tmp_path / "basis.zip").write_bytes(zipped({"energy.csv": ENERGY}))
    for name in ("basis", "basis.zip", "basis/energy.csv"):
        reading = read_basis(sources_at(tmp_path / name))
        assert (list(reading.basis.energy), reading.warnings) == (ENERGY_ROWS, ())


def test_a_missing_path_or_a_vanished_file_is_bad_input(tmp_path):
    with pytest.raises(BadInput, match="no such folder or file"):
        sources_at(tmp_path / "absent")
    (tmp_path / "energy.csv").touch()
    sources = sources_at(tmp_path)
    (tmp_path / "energy.csv").unlink()
    with pytest.raises(BadInput, match="cannot be read"):
        read_basis(sources)


def test_the_unpack_limit_counts_all_files_but_not_a_plain_one():
    limits = Limits(unpacked_bytes=len(ENERGY) + 10)
    assert "pass the limit" in fault(zipped({"a": ENERGY, "b": ENERGY}), "x.zip", limits=limits)
    assert energy(ENERGY, limits=Limits(unpacked_bytes=1)) == ENERGY_ROWS


def test_a_zip_that_understates_its_size_is_refused():
    content = ENERGY.encode() * 1000
    archive = zipped({"energy.csv": content})
    lying = archive.replace(struct.pack("<I", len(content)), struct.pack("<I", 100))
    assert "damaged" in fault(lying, "x.zip", limits=Limits(unpacked_bytes=1000))


def test_zips_nest_only_so_deep():
    content = zipped({"inner.zip": zipped({"energy.csv": ENERGY})})
    assert read(content, "x.zip").files[0].name == "inner.zip/energy.csv"
    assert "at most 3 deep" in fault(zipped({"a.zip": zipped({"b.zip": content})}), "x.zip")


def test_a_compression_that_cannot_be_bounded_is_refused():
    assert "Deflate" in fault(zipped({"energy.csv": ENERGY}, zipfile.ZIP_BZIP2), "x.zip")
