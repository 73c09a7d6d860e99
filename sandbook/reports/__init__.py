"""Execution quality and fees, measured from the journal of a run."""
