"""FIX clients of the exchange: what `send`, `load` and `demo` trade through."""
