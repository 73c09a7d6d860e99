"""Market data: the book feed going out, and synthetic and recorded markets coming in."""
