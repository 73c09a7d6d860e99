"""The quarterly review of who may send Retail Priority Orders (Rule 11.9.01 and .02)."""
