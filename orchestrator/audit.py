"""Judging, once, the stored results that an earlier release made, by today's rule."""

from __future__ import annotations

import json
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

from ..db import audit as store
from ..db import paid_runs, records, results
from ..db.audit import Verdict
from ..db.database import Database, Record
from ..tasks.jit import one_blas_thread
from ..tasks.model.encode import encode
from ..tasks.penalty.values import Incumbent
from ..tasks.proofs.recheck import incumbent_stands, recheck, scores_stand
from ..tasks.solvers.scoring import score
from ..tasks.solvers.solver import Run, Target
from .ionq.purchases import score_order
from .planning.plan import Plan
from .planning.result_rows import from_row, time_to_solution
from .planning.sources import StoredModel

_LARGEST_PAGE = 200
_TERMS_PER_PAGE = 500_000
_FILES_PER_PAGE = 20
_QUIET_SECONDS = 10.0
_FINDINGS = ("tolerance", "largest_coefficient", "qubo_bits", "proof")
_SCORES = ("p_optimal", "approx_ratio", "approx_ratio_random", "best_value")
_SAID = {
    "qubos": "{} QUBOs are made again, since their proofs are out of date",
    "gaps": "{} gaps are computed again",
    "runs": "{} simulated runs are made again",
    "optima": "{} points are no longer marked optimal",
    "rescored": "{} runs are scored again from their shots",
    "unread": "{} instances could not be checked ({fault})",
}


def audit(
    database: Database, plan: Plan, notify: Callable[[str], None], stopped: Callable[[], bool]
) -> None:
    """Confirm or void the results of the plan's instances. Each page is committed by itself."""
    method = cache(lambda key: records.method(database, key))
    counts: Counter[str] = Counter()
    fault, speak_at = "", time.monotonic() + _QUIET_SECONDS
    for page in _pages(database, plan):
        verdicts: list[Verdict] = []
        with one_blas_thread():
            for instance in _load(database, page, method):
                if stopped():
                    break
                try:
                    verdicts += instance.verdicts(page[instance.key])
                except Exception as error:
                    # It stays as it is, and the next run tries again.
                    counts["unread"] += 1
                    fault = f"{instance.key}: {error}"
        store.carry_out(database, verdicts)
        counts += _tally(verdicts)
        if stopped():
            break
        if time.monotonic() > speak_at:
            speak_at = float("inf")
            notify("Checking the results that an earlier release stored. This happens once.")
    if counts:
        said = [text.format(counts[k], fault=fault) for k, text in _SAID.items() if counts[k]]
        notify(f"Of an earlier release's results, {'; '.join(said)}. Paid runs are kept.")


def _pages(database: Database, plan: Plan) -> Iterator[dict[str, list[str]]]:
    for cell in plan.cells:
        if cell.series:
            size = max(1, min(_LARGEST_PAGE, _TERMS_PER_PAGE // max(cell.n, 1) ** 2))
            yield from store.unaudited(database, cell.series.span(cell.count), size)
        else:
            yield from store.unaudited(database, list(cell.files.values()), _FILES_PER_PAGE)


def _tally(verdicts: Sequence[Verdict]) -> Counter[str]:
    standing = [each for each in verdicts if each.findings is not None]
    return Counter(
        qubos=len(verdicts) - len(standing),
        gaps=sum(each.void_spectrum for each in standing),
        runs=sum(len(each.void_runs) for each in standing),
        optima=len({(each.instance_key, each.demoted) for each in verdicts if each.demoted}),
        rescored=sum(len(each.rescored) for each in verdicts),
    )


def _load(
    database: Database, page: Mapping[str, Sequence[str]], method: Callable[[str], Record]
) -> Iterator[_Instance]:
    kinds: dict[str, str] = {}
    for key in {key for keys in page.values() for key in keys}:
        inputs = {method(key)[f"{kind}_key"]: kind for kind in ("incumbent", "bound")}
        kinds |= {key: "formulation"} | {k: kind for k, kind in inputs.items() if k}
    models = results.load_models(database, list(page))
    rows = results.load_results(database, list(page), kinds)
    corrected = store.corrected_instances(database, list(page))
    for key in page:
        yield _Instance(
            database, key, StoredModel(models[key]), rows[key], method, key in corrected
        )


class _Instance:
    """Args:
    corrected: Whether an earlier audit found something wrong. A merge has added to it since.
    """

    def __init__(
        self,
        database: Database,
        key: str,
        model: StoredModel,
        rows: Mapping[str, Record],
        method: Callable[[str], Record],
        corrected: bool,
    ) -> None:
        self.key = key
        self._database, self._model, self._rows = database, model, rows
        self._method, self._corrected = method, corrected
        self._incumbents: dict[str, Incumbent] = {}

    def verdicts(self, formulation_keys: Sequence[str]) -> list[Verdict]:
        self._problem = encode(self._model.model())
        # Another driver may have voided one meanwhile.
        return [self._verdict(key) for key in formulation_keys if key in self._rows]

    @cached_property
    def _scores_stand(self) -> bool:
        return scores_stand(self._problem)

    def _value(self, kind: str, key: str | None) -> Any:
        return from_row(kind, self._method(key)["name"], self._rows[key]) if key else None

    def _incumbent(self, key: str) -> Incumbent:
        if key not in self._incumbents:
            stored = self._value("incumbent", key)
            stands = incumbent_stands(self._problem, stored)
            self._incumbents[key] = stored if stands else replace(stored, optimal=False)
        return self._incumbents[key]

    def _verdict(self, key: str) -> Verdict:
        inputs = self._method(key)
        point_key = inputs["incumbent_key"]
        incumbent, formulation = self._incumbent(point_key), self._value("formulation", key)
        bound = self._value("bound", inputs["bound_key"])
        checked = recheck(self._problem, incumbent, formulation, bound)
        verdict = Verdict(
            self.key,
            key,
            self._problem.n,
            findings=None if checked is None else {n: getattr(checked, n) for n in _FINDINGS},
            demoted=point_key if self._rows[point_key]["optimal"] != incumbent.optimal else None,
        )
        if not self._scores_stand:
            verdict.void_spectrum = store.has_spectrum(self._database, self.key, key)
        if verdict.demoted or self._corrected or not self._scores_stand:
            target = Target(self._problem, formulation, incumbent)
            for run in store.runs_on(self._database, self.key, key):
                if run["job_id"] or checked is not None:
                    self._rescore(verdict, run, target)
        return verdict

    def _rescore(self, verdict: Verdict, row: Record, target: Target) -> None:
        if row["job_id"]:
            run = score_order(self._database, paid_runs.order_behind(self._database, row), target)
        else:
            run = score(target, json.loads(row["counts"]), row["backend"])
            if not _was_scored_by_shots(row, run):
                # The state is gone. Its score rested on enumeration, not on the incumbent.
                verdict.void_runs += [] if self._scores_stand else [row["method_key"]]
                return
        scores = {name: getattr(run, name) for name in _SCORES}
        if any(_differ(value, row[name]) for name, value in scores.items()):
            scores["time_to_solution"] = time_to_solution(run.p_optimal, row["shot_duration"])
            scores["shots_to_best"] = time_to_solution(run.p_best, 1.0)
            verdict.rescored[row["method_key"]] = scores


def _differ(new: float | None, old: float | None) -> bool:
    if new is None or old is None:
        return new is not old
    return not math.isclose(new, old, rel_tol=1e-12)


def _was_scored_by_shots(row: Record, again: Run) -> bool:
    hits = (row["p_optimal"] or 0) * row["shots"]
    return bool(row["p_feasible"] == again.p_feasible and abs(hits - round(hits)) < 1e-9)
