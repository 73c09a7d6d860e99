"""Market data and status over FIX, in standard tags. `service` is the way in."""
