from settlement.trading.terms import TradeTerms

SWEDEN = TradeTerms()
NORWAY = TradeTerms()
DENMARK = TradeTerms()
