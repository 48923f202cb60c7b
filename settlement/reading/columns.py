"""How a caller describes the table that it wants to read."""

from dataclasses import KW_ONLY, dataclass


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    _: KW_ONLY
    field: str = ""
    """The attribute that holds the value, where it is not the column's name."""
    required: bool = True
    """An optional column may be left out, and its empty cells read as `default`."""
    default: object = None
    is_key: bool = False
    """Though optional, it tells series apart, as every required name and code does."""
    aliases: tuple[str, ...] = ()
    """Other headings that mean this column."""

    @property
    def attribute(self) -> str:
        return self.field or self.name


@dataclass(frozen=True, slots=True)
class TextColumn(Column):
    """A name, id or label."""


@dataclass(frozen=True, slots=True)
class CodeColumn(Column):
    choices: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class TimeColumn(Column):
    """An instant, read as seconds since 1970 UTC."""


@dataclass(frozen=True, slots=True, kw_only=True)
class NumberColumn(Column):
    """A figure, read as an integer scaled by 10**decimals. The bounds are scaled too."""

    unit: str
    """`MWh`, `MW`, `Hz`, `/MWh` or `/MW` for prices in the basis's currency, or empty."""
    decimals: int
    minimum: int
    maximum: int
    rounded: bool = True
    """Published and metered figures with more decimals are rounded; a bid is refused."""


@dataclass(frozen=True, slots=True)
class TableSpec:
    name: str
    """The file's name without its extension."""
    columns: tuple[Column, ...]
