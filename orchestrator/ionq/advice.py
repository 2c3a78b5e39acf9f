"""What the user is told when jobs are not sent, and what to do about it."""

from ...db.job_states import Refusal, State
from ...db.ledger import Entry
from ...db.spending import UNBILLED_FACTOR, Spending
from ..campaign.ionq_settings import IonQSettings

KEPT = (
    "Some IonQ runs were bought with a QUBO that has changed since. They keep it, marked"
    " kept_qubo, and cost nothing more; --buy-again buys them for the new one."
)
HIDDEN = (
    "Some runs wait for IonQ jobs that were sent with another key, which this one may not see."
    " A run with that key collects them."
)
MISPLACED = "IonQ has put a job on another backend than was ordered; see `bigm ionq list`."
UNANSWERED = "IonQ has left several jobs in a row without an answer."
IDLE_CIRCUIT = (
    "warning: no layer of the anneal remains that changes a probability, so the IonQ job only"
    ' draws uniform bits; give it at least 3 steps, or set schedule = "midpoint"'
)


def no_budget(backend: str) -> str:
    return (
        f"jobs on {backend} cost money, so they need a budget; see the cost with --dry-run, then"
        " set budget_usd under [ionq]"
    )


def doubtful(count: int) -> str:
    return (
        f"{count} IonQ jobs are doubtful: they may exist, though no reply came. They count"
        " against the budget, and each run looks for them. `bigm ionq list` shows their tokens,"
        " which are their names at IonQ. Your choices:\n"
        "  bigm ionq find          searches all of IonQ's list now\n"
        "  bigm ionq resend TOKEN  says that it does not exist, so that the next run sends it\n"
        "  bigm ionq cancel TOKEN  gives it up, and keeps its price as spent"
    )


def ended_badly(entry: Entry) -> str:
    cure = "; each run looks again, and `bigm ionq cancel` gives it up"
    return f"IonQ job {entry.name}: {entry.reason}{cure if entry.state == State.STUCK else ''}"


def unaffordable(
    refusal: Refusal, spending: Spending, campaign: str, settings: IonQSettings
) -> str:
    own = f"budget_usd = {settings.budget_usd:g}"
    shared = f"database_budget_usd = {settings.database_budget_usd or 0:g}"
    if refusal is Refusal.BILL_AWAITED:
        limits = own if settings.database_budget_usd is None else f"{own} or {shared}"
        return (
            f"The next IonQ job could pass {limits}, since IonQ has yet to bill a job of this"
            f" size; until then each counts {UNBILLED_FACTOR} times its estimate. Run again later,"
            " raise the budget, or trust the estimates with bill_seconds = 0 under [ionq]."
        )
    limit, spent = (
        (own, spending.total(campaign))
        if refusal is Refusal.OVER_BUDGET
        else (shared, spending.total())
    )
    return (
        f"The next IonQ job would pass {limit}, of which {spent:.2f} is spent or reserved. It is"
        " not sent; raise the budget to go on."
    )


def earlier_spending(spending: Spending, campaign: str, settings: IonQSettings) -> str:
    """What the database has spent, and which budgets count it. Empty if it is nothing."""
    total, own = spending.total(), spending.total(campaign)
    if not total:
        return ""
    said = f"This database has already spent or reserved {total:.2f} USD at IonQ"
    if settings.database_budget_usd is not None:
        return f"{said}, of the {settings.database_budget_usd:g} that it may."
    if own == total:
        return f"{said}."
    return (
        f"{said}, {total - own:.2f} of it under other campaign names, which budget_usd does not"
        " count. To cap the sum, set database_budget_usd under [ionq]."
    )
