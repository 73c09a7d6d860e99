"""How real a market is, and fitting one to a recording. Both watch an engine's public events, whoever made them."""
