"""The states of a job, and the reasons for not sending one."""

from enum import Enum, StrEnum, auto


class State(StrEnum):
    """In the order of how much is known."""

    UNSENT = "unsent"  # Known not to exist at the service, or so the user says.
    SENDING = "sending"  # May or may not exist.
    DOUBTFUL = "doubtful"  # May exist, though no search has found it.
    STUCK = "stuck"  # Exists, but cannot be followed. Never sent again.
    OPEN = "open"
    FAILED = "failed"
    DONE = "done"


class Refusal(Enum):
    TAKEN = auto()
    TOO_MANY_OPEN = auto()
    OVER_BUDGET = auto()
    OVER_DATABASE_BUDGET = auto()
    BILL_AWAITED = auto()


UNFINISHED = (State.SENDING, State.OPEN)
UNPAID = (State.UNSENT, State.FAILED)
