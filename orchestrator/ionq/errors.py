"""The ways in which a request fails. All survive pickling, to leave the actor."""


class RequestError(Exception):
    """A request without a usable answer."""

    def __init__(self, message: str, wait: float = 0.0) -> None:
        super().__init__(message)
        self.wait = wait


class TooEarlyError(RequestError):
    """The request was not made, since its turn comes in ``wait`` seconds."""


class UnavailableError(RequestError):
    """A passing fault, after which the service may or may not have acted."""


class NotSentError(UnavailableError):
    """A passing fault that came before the request could leave."""


class LineBrokenError(UnavailableError):
    """The queue actor is gone or silent, and may yet make the request."""


class ThrottledError(UnavailableError):
    """The service answered 429."""


class RejectedError(RequestError):
    """The service refused this request, and would do so again."""


class AccountError(RequestError):
    """The service refused the key."""


class ForbiddenError(AccountError):
    """The key is valid, but may not do this."""
