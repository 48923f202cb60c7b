"""Denmark since 19 March 2025: quarters, euros and one price, which aFRR can set."""

from dataclasses import replace

from settlement.basis.rows import Activation, Regulation
from settlement.charges.energy import marginal_energy_price
from settlement.charges.imbalance import single_price_imbalances
from settlement.codes import Direction
from settlement.periods import QUARTER_S
from settlement.rulebook import Rival
from settlement.rulebooks import _activation, _common, dk_2020, no_2026

_BEFORE = dk_2020.RULEBOOK
_PUBLISHED = "Energinet's published prices since 19 March 2025"
_AS_IN_NORWAY = ("ACT-1", "ACT-2", "ACT-4", "ACT-5", "ENE-1", "IMB-1", "IMB-2")


def _afrr_price(
    direction: Direction, counted: list[Activation], published: Regulation | None
) -> list[int]:
    if published is None:
        return []
    cents = published.afrr_up_cents if direction is Direction.UP else published.afrr_down_cents
    return [] if cents is None else [cents]


RULEBOOK = replace(
    _BEFORE,
    key="dk-2025",
    title="Denmark, since March 2025",
    currency="EUR",
    period_s=QUARTER_S,
    parameters=(
        dk_2020.SHORTFALL_FACTOR,
        _common.period_shift_markup("1", "As in Norway", assumed=True),
        _common.faster_activation_markup(assumed=True),
    ),
    articles={
        **{key: text for key, text in _BEFORE.articles.items() if key not in ("IMB-3", "IMB-4")},
        **{key: f"Assumed as in the {no_2026.RULEBOOK.articles[key]}" for key in _AS_IN_NORWAY},
        "PRICE-6": _PUBLISHED,
    },
    activation=_activation.DENMARK,
    price_setting_overlap_s=1,
    rival=Rival(_afrr_price, "aFRR price"),
    energy_price=marginal_energy_price,
    ramps=True,
    plans_production=False,
    imbalances=single_price_imbalances,
)
