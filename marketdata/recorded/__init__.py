"""Recorded markets: files are checked and put in time order before trading starts, then replayed row by row."""
