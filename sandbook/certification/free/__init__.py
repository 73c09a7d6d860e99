"""The free mode: the client sends what it likes, and the cases are ticked off as its traffic shows them."""
