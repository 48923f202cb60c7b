"""What differs between the countries' objections (RUN-3) and sanctions (SAN-1)."""

from collections.abc import Mapping
from dataclasses import dataclass

from settlement.area_terms import AreaTerms
from settlement.disputes.deadlines import Limit, Topic
from settlement.disputes.sanctions import Finding, Measure


@dataclass(frozen=True, slots=True, kw_only=True)
class DisputeTerms(AreaTerms):
    limits: Mapping[Topic, Limit]
    measures: Mapping[str, tuple[Measure, ...]]
    """The sanctions that can meet each role."""
    sanctioned: tuple[Finding, ...] = (Finding.REPEATED, Finding.MATERIAL)
    """The findings that allow them."""
    acts_at_once: bool = False
    """Such a finding need not wait for the party's answer."""
    force_majeure_excuses: bool = False
    fine_currency: str = ""
    """That of the parameter `largest_fine`."""
    unfined_grounds: tuple[str, ...] = ()
