"""What can go wrong. Each class is also the built-in exception that fits it.

What the operating system or object storage refuses is a plain `OSError`, and a sum that does not fit its type an
`OverflowError`.
"""

from ._reports import Diagnostic


class StoreError(Exception):
    """The base of habstore's exceptions."""


class NoStoreError(StoreError, FileNotFoundError):
    """There is no store at the path, or the one that was open there has been removed."""


class LockedError(StoreError, OSError):
    """Another handle is writing to the store."""


class DamagedError(StoreError, OSError):
    """A file of the store is missing, or is not as it was written. `habstore.repair` keeps what is sound."""


class DivergedError(StoreError):
    """A URL holds the copy of another store, or of a copy of this one that has gone its own way."""


class ReadOnlyError(StoreError, PermissionError):
    """A change was asked of a store that was opened with `read_only=True`, or of a snapshot."""


class ClosedError(StoreError, ValueError):
    """The store is closed."""


class ForkError(StoreError, RuntimeError):
    """A write was tried in a forked process."""


class ExpiredError(StoreError, RuntimeError):
    """The files of a Dask DataFrame's snapshot are gone."""


class BehindError(StoreError, RuntimeError):
    """A follower has fallen so far behind that the writer no longer keeps the commits that it missed."""


class NotFoundError(StoreError, KeyError):
    """No table, column or snapshot has the name."""

    def __str__(self) -> str:
        # KeyError would put the message in quotes.
        return Exception.__str__(self)


class SchemaError(StoreError, TypeError, ValueError):
    """A column's type cannot be stored, or does not agree with the table's."""


class InputError(StoreError, ValueError):
    """An argument, a file or some bytes make no sense. For a fault in a file, `diagnostic` has it as data."""

    diagnostic: Diagnostic | None = None
