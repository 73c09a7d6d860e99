"""The control API. Each module here with a `router` adds its calls."""
