"""The codes that several kinds of message share."""

from typing import NamedTuple

from settlement.codes import Direction

EIC, GS1 = "A01", "A10"
SCHEMES = {
    EIC: "EIC",
    GS1: "GS1",
    "NSE": "Swedish national",
    "NNO": "Norwegian national",
    "NDK": "Danish national",
    "NFI": "Finnish national",
}
NORDIC_MARKET_AREA = "10Y1001A1001A91G"
SYSTEM_OPERATOR, RESERVE_ALLOCATOR, BSP = "A04", "A34", "A46"
DIRECTIONS = {Direction.UP: "A01", Direction.DOWN: "A02", Direction.NONE: "A03"}


class Coded(NamedTuple):
    """A party, resource or area, as a message names it."""

    scheme: str
    value: str

    def __str__(self) -> str:
        return f"{self.scheme} {self.value}"
