"""The one error that users are meant to see."""

from collections.abc import Iterator
from contextlib import contextmanager


class BadInput(Exception):
    """Bad usage, settings or files. The program prints the message, which names the cause, and exits with 2."""


@contextmanager
def writing(path: object) -> Iterator[None]:
    """Round the writing of a file that the user named."""
    try:
        yield
    except OSError as error:
        raise BadInput(f"{path}: cannot be written: {error.strerror}") from None
