"""Errors of the database that the user can act on."""


class DatabaseError(Exception):
    """A database, or a request to it, that cannot be used. The message says what to do."""


class StorageError(Exception):
    """The database stopped taking writes. What was committed is safe."""
