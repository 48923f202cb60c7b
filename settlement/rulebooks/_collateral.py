from settlement.collateral.terms import CollateralTerms

SWEDEN = CollateralTerms()
NORWAY = CollateralTerms()
DENMARK = CollateralTerms()
