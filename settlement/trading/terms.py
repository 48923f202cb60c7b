from dataclasses import dataclass

from settlement.area_terms import AreaTerms


@dataclass(frozen=True, slots=True, kw_only=True)
class TradeTerms(AreaTerms):
    pass
