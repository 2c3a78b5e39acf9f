"""From the plan to jobs: what each cell still lacks, read from the database a page at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from ...db import plans, progress, results
from ...db.database import Database
from ...db.progress import ALL, Goal, Lack
from ..campaign.stored_text import invocation
from .cells import Cell, Step
from .changes import describe_change
from .job import Job
from .keys import Method
from .plan import Plan
from .sources import StoredModel

_ENROLLED_AT_ONCE = 5000
_LARGEST_PAGE = 500
_TERMS_PER_PAGE = 500_000
# An SDP's solver holds a few dozen matrices of the problem's order.
_BYTES_PER_MATRIX_ENTRY = 300
_LARGEST_MATRIX_ORDER = 2000


@dataclass(eq=False)
class Stage:
    """Jobs of about equal cost.

    Attributes:
        jobs: Lists those that are left, afresh at each call.
        successors: The stages that can start once none is left.
        memory: The bytes that one job needs.
        on_ionq: Whether IonQ runs them, rather than our workers.
    """

    n: int
    jobs: Callable[[], Iterator[Job]]
    successors: Callable[[], Sequence["Stage"]] = field(default=tuple)
    memory: int = 0
    on_ionq: bool = False


class Stages:
    """Records a plan, and unfolds it: sizes, then weights and gaps, then runs.

    Args:
        retrying_session: If given, only this session's failures are left alone.
        on_growth: Called when counting bits has made the plan larger.
    """

    def __init__(
        self,
        database: Database,
        plan: Plan,
        retrying_session: str | None = None,
        on_growth: Callable[[], None] = lambda: None,
    ) -> None:
        self._database = database
        self._plan = plan
        self._retrying_session = retrying_session
        self._on_growth = on_growth

    def start(self) -> list[Stage]:
        plan, campaign = self._plan, self._plan.campaign
        # With the instances whose sizes are known already, so that they never leave the plan.
        known = [part for cell in plan.cells if not cell.sized for part in self._by_size(cell)]
        cells = [*plan.cells, *known]
        row = {"name": campaign.name, "spec": campaign.text, "invocation": invocation(campaign)}
        reaches, before, after = plans.record_campaign(
            self._database, row, [cell.rows() for cell in cells]
        )
        for cell, reach in zip(cells, reaches, strict=True):
            cell.file_reach = reach
        if change := describe_change(campaign.name, before, after):
            plan.notify(change)
        return [self._sizing(c) for c in plan.cells if not c.sized] + [
            self._analysis(c) for c in plan.cells if c.sized
        ]

    def _by_size(self, unsized: Cell) -> list[Cell]:
        return self._plan.sized_cells(unsized, self._plan.stored_sizes(unsized, self._database))

    def _sizing(self, unsized: Cell) -> Stage:
        def successors() -> list[Stage]:
            cells = self._by_size(unsized)
            for cell in cells:
                cell.file_reach = plans.record_cell(self._database, cell.rows())
            self._on_growth()
            return [self._analysis(cell) for cell in cells]

        return Stage(0, self._lister(unsized, unsized.steps), successors)

    def _analysis(self, cell: Cell) -> Stage:
        steps = [step for step in cell.steps if step.method.kind == "formulation"]
        runs = [step for step in cell.steps if step.method.kind == "run"]
        memory = _BYTES_PER_MATRIX_ENTRY * min(cell.n, _LARGEST_MATRIX_ORDER) ** 2

        def solving() -> list[Stage]:
            return [
                Stage(
                    cell.n,
                    self._lister(cell, [step]),
                    memory=step.method.options.memory(cell.n),
                    on_ionq=step.on_ionq,
                )
                for step in runs
            ]

        def selecting() -> list[Stage]:
            selected = [step for step in runs if step.selection != ALL]
            if not selected:
                return solving()
            for step in {step.selection: step for step in selected}.values():
                self._pick(cell, step)
            # A pick may lie beyond the instances that its recipe was asked for.
            recipes = [step.method.inputs["formulation"] for step in selected]
            qubos = [
                Step(method, method, step.slot, step.count, selection=step.selection)
                for method, step in zip(recipes, selected, strict=True)
            ]
            return [Stage(cell.n, self._lister(cell, qubos), solving, memory)]

        return Stage(cell.n, self._lister(cell, steps), selecting, memory)

    def _pick(self, cell: Cell, step: Step) -> None:
        ranking = step.ranked_by
        reach = cell.goal(ranking).reach if ranking else cell.reach
        gaps = ranking.goal.key if ranking else None
        plans.pick(self._database, cell.key, step.selection, reach, gaps)

    def _lister(self, cell: Cell, steps: Sequence[Step]) -> Callable[[], Iterator[Job]]:
        methods = [step.goal for step in steps]

        def jobs() -> Iterator[Job]:
            for page in self._pages(cell, [cell.goal(step) for step in steps]):
                yield from self._jobs(cell, methods, page)

        return jobs

    def _pages(self, cell: Cell, goals: Sequence[Goal]) -> Iterator[list[Lack]]:
        size = max(1, min(_LARGEST_PAGE, _TERMS_PER_PAGE // max(cell.n, 1) ** 2))
        start = 0
        while True:
            # Counted first: another driver may enrol more at any moment.
            enrolled = plans.count_members(self._database, cell.key)
            page = progress.lacking(
                self._database,
                cell.key,
                goals,
                start=start,
                limit=size,
                retrying_session=self._retrying_session,
            )
            if page:
                start = page[-1].position + 1
                yield page
            elif cell.series and cell.positions is None and enrolled < cell.count:
                positions = range(enrolled, min(cell.count, enrolled + _ENROLLED_AT_ONCE))
                keys = {position: cell.series.instance_key(position) for position in positions}
                plans.enrol(self._database, cell.key, keys)
                start = max(start, enrolled)
            else:
                return

    def _jobs(self, cell: Cell, methods: Sequence[Method], page: list[Lack]) -> Iterator[Job]:
        models = results.load_models(self._database, [lack.instance_key for lack in page])
        inputs = {
            needed.key: needed.kind
            for method in methods
            for given in method.inputs.values()
            for needed in ([given] if method.kind == "run" else given.lineage())
        }
        known = results.load_results(self._database, list(models), inputs)
        for lack in page:
            key = lack.instance_key
            wanted = {m.key: m for m, wants in zip(methods, lack.wanted, strict=True) if wants}
            source = StoredModel(models[key]) if key in models else cell.source(lack.source)
            yield Job(key, source, tuple(wanted.values()), known.get(key, {}))
