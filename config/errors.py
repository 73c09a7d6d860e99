"""The one error that users are meant to see."""


class BadInput(Exception):
    """Bad usage, settings or files. The program prints the message, which names the cause, and exits with 2."""
