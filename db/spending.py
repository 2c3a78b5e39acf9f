"""What a service's paid jobs have cost or may yet cost, and what the next one will."""

from collections import defaultdict, deque
from typing import NamedTuple

from sqlalchemy import Connection, select

from .database import Record
from .job_states import UNPAID, Refusal, State
from .job_tables import ionq_jobs as jobs

# Until a like job is billed, a job may cost this many times its estimate. That covers IonQ's
# largest known step: debiasing raises the minimum price 6.5 times.
UNBILLED_FACTOR = 7
_RECENT_BILLS = 20


class Budget(NamedTuple):
    campaign: float
    database: float | None = None


class Spending:
    def __init__(self, connection: Connection, service: str) -> None:
        query = select(
            *(jobs.c.campaign, jobs.c.backend, jobs.c.state, jobs.c.price_class),
            *(jobs.c.estimate_usd, jobs.c.cost_usd, jobs.c.unbilled_since),
        ).where(jobs.c.service == service, jobs.c.estimate_usd > 0)
        self._jobs = connection.execute(query.order_by(jobs.c.sent_at)).all()
        recent: defaultdict[tuple[str, str], deque[float]] = defaultdict(
            lambda: deque(maxlen=_RECENT_BILLS)
        )
        for job in self._jobs:
            if job.state == State.DONE and job.unbilled_since is None:
                ratio = max(1.0, (job.cost_usd or 0) / job.estimate_usd)
                recent[job.backend, job.price_class].append(ratio)
        self._ratios = {kind: max(ratios) for kind, ratios in recent.items()}

    def price(self, backend: str, price_class: str | None, estimate: float) -> float:
        """The estimate, raised by as much as the recent bills of like jobs passed theirs."""
        if ratio := self._ratios.get((backend, str(price_class))):
            return estimate * ratio
        others = (ratio for (name, _), ratio in self._ratios.items() if name == backend)
        return estimate * max(others, default=1.0)

    def total(self, campaign: str | None = None, *, at_worst: bool = False) -> float:
        """Bills, and the prices of jobs that have none yet."""
        total = 0.0
        for job in self._jobs:
            if campaign not in (None, job.campaign):
                continue
            if job.cost_usd is not None or job.state in UNPAID:
                total += job.cost_usd or 0
                continue
            price = self.price(job.backend, job.price_class, job.estimate_usd)
            unknown = at_worst and (job.backend, job.price_class) not in self._ratios
            total += max(price, UNBILLED_FACTOR * job.estimate_usd) if unknown else price
        return total

    def refusal(self, job: Record, budget: Budget) -> Refusal | None:
        """Why a new job may not go out. It alone may cost more than is known."""
        price = self.price(job["backend"], job["price_class"], job["estimate_usd"])
        limits = [(job["campaign"], budget.campaign, Refusal.OVER_BUDGET)]
        if budget.database is not None:
            limits.append((None, budget.database, Refusal.OVER_DATABASE_BUDGET))
        for at_worst in (False, True):
            for campaign, limit, refusal in limits:
                if price and self.total(campaign, at_worst=at_worst) + price > limit:
                    return Refusal.BILL_AWAITED if at_worst else refusal
        return None
