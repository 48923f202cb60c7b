"""The kinds of file that a basis holds."""

from settlement.basis.files import ENERGY, PARAMETERS, ROW_FILES
from settlement.reading.columns import TableSpec
from settlement.reading.kinds import Kinds

SPECS = (PARAMETERS, ENERGY, *ROW_FILES)
KINDS = Kinds(SPECS, "a basis file or a known export")

_IN_WORDS = {
    "day_ahead": "Day-ahead prices",
    "energy": "Energy volumes",
    "fcr_plans": "FCR plans",
    "mari": "MARI results",
    "regulation": "Regulation results",
}


def in_words(spec: TableSpec) -> str:
    return _IN_WORDS.get(spec.name, spec.name.replace("_", " ").capitalize())
