"""What the terms of every area after the delivery day have in common."""

from dataclasses import dataclass

from settlement.parameters import Parameter


@dataclass(frozen=True, slots=True, kw_only=True)
class AreaTerms:
    parameters: tuple[Parameter, ...] = ()
