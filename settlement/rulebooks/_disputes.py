from settlement.disputes.terms import DisputeTerms

SWEDEN = DisputeTerms()
NORWAY = DisputeTerms()
DENMARK = DisputeTerms()
