"""The one chart: steps and bars over periods or days, drawn by static/js/chart.js."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from portal.core.formatting import grouped
from settlement.money import CENT_DECIMALS, format_fixed


@dataclass(frozen=True, slots=True)
class ChartSeries:
    label: str
    values: Sequence[int | None]
    """Scaled integers. None is a gap, never a zero."""
    style: Literal["steps", "bars"] = "steps"


@dataclass(frozen=True, slots=True, kw_only=True)
class Chart:
    description: str
    labels: Sequence[str]
    series: Sequence[ChartSeries]
    unit: str
    decimals: int = CENT_DECIMALS
    ticks: Sequence[str] = ()
    """Short labels for the axis, where `labels` are too long."""
    urls: Sequence[str] = ()
    from_zero: bool = False
    edges: Sequence[float] = ()
    """For steps of unequal width: where each begins, and where the last one ends."""
    edge_unit: str = ""
    marks: Sequence[tuple[str, float]] = ()
    """Upright lines among the edges, each with its label."""

    @property
    def data(self) -> dict[str, Any]:
        """Floats only place the marks; the legend shows the stored figures as text."""
        return {
            "labels": list(self.labels),
            "ticks": list(self.ticks or self.labels),
            "urls": list(self.urls),
            "fromZero": self.from_zero,
            "edges": list(self.edges),
            "edgeUnit": self.edge_unit,
            "marks": list(self.marks),
            "unit": self.unit,
            "series": [
                {
                    "label": series.label,
                    "style": series.style,
                    "values": [None if v is None else v / 10**self.decimals for v in series.values],
                    "texts": [
                        None if v is None else grouped(format_fixed(v, self.decimals))
                        for v in series.values
                    ],
                }
                for series in self.series
            ],
        }
