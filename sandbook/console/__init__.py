"""The page at `/`, and the stream that keeps it up to date."""
