"""Errors of the database that the user can act on."""


class DatabaseError(Exception):
    """A database, or a request to it, that cannot be used. The message says what to do."""


class NoDatabaseError(DatabaseError):
    """There is nothing there to read yet."""


class StorageError(Exception):
    """The database stopped taking writes. What was committed is safe."""
