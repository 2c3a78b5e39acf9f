"""Every recipe and rival on nine everyday problems: the tables of docs/everyday.md.

Each result is kept as a file in --cache, so a run resumes where it stopped. The instances are
public ones that this repository may not hold; --folder has them, with an index.csv of optima.
"""

import argparse
import csv
import json
import multiprocessing
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pyscipopt
from bigm.tasks import InputError, convert, read_problem, solve
from bigm.tasks.instances.everyday.problems import PROBLEMS
from bigm.tasks.model.encode import encode
from bigm.tasks.model.quadratic import Quadratic
from bigm.tasks.model.row_table import RowTable
from bigm.tasks.penalty.terms import largest_coefficient
from bigm.tasks.recipes.tuned.sampling import heard_by
from bigm.tasks.solvers.samples import to_bqm
from dwave.samplers import PathIntegralAnnealingSampler, SimulatedAnnealingSampler, TabuSampler
from platformdirs import user_cache_path

KINDS = {"tsplib": "tsp", "qaplib": "qap", "mknap_sac94": "knapsack"}
# The recipes were developed on these, and on the families' draws. The others are for measuring.
DEVELOPED_ON = (
    *("burma14", "gr24", "berlin52", "nug12", "chr12a", "had20", "gap1-0", "sppnw41", "scp41"),
    *("karate", "C125-9", "jeu_100_25_1", "weing1", "pb1", "myciel3"),
)
LARGE = ("berlin52", "kroA100", "nug30", "frb45-21-3")
PROVEN = ["auto", "repair", "dual", "sdp"]
RULES = ["textbook", "qiskit", "dimod", "mqc", "vlm", "momc", "moc"]
LOOPS = ["tuned", "unbalanced", "multiply"]
CALLS = 30
TABLES = {
    "QUBOs": [*PROVEN, *RULES, *LOOPS, "tuned:fast-sa"],
    f"The best read of {CALLS} calls": [f"calls:{name}" for name in (*LOOPS, "dimod", "qiskit")],
    "Answers in 10 s": ["solve", "solve:no-polish", "solve:sa", "scip"],
}
OTHER_SAMPLERS = {"tabu": TabuSampler, "quantum": PathIntegralAnnealingSampler}
CARRIED_OVER = ("tuned", "auto")
MOST_CARRIED_BITS = 2000
# Beyond this, 40 reads take minutes, and only the largest coefficient is measured.
MOST_SAMPLED_BITS = 6000


@dataclass
class Instance:
    name: str
    kind: str
    path: Path
    optimum: float

    @cached_property
    def model(self):
        spare = f":colours={self.optimum + 3:.0f}" if self.kind == "colouring" else ""
        return read_problem(self.path, self.kind + spare)

    @cached_property
    def problem(self):
        return encode(self.model)

    def excess(self, objective):
        """A share of the optimum; 1 if there is no feasible point."""
        if objective is None or not np.isfinite(objective):
            return 1.0
        return abs(objective - self.optimum) / abs(self.optimum)

    def best_excess(self, reads):
        table, core = RowTable.of(self.problem), reads[:, : self.problem.core]
        sums = core @ table.matrix().T
        feasible = core[((table.lower <= sums) & (sums <= table.upper)).all(axis=1)]
        least = min(map(self.problem.objective.value, feasible), default=np.inf)
        return self.excess(-least if self.model.sense == "max" else least)


def instances_in(folder):
    with (folder / "index.csv").open() as file:
        for row in csv.DictReader(file):
            path, kind = folder / row["kind"] / row["file"], KINDS.get(row["kind"], row["kind"])
            yield Instance(row["file"].split(".")[0], kind, path, float(row["optimum"]))


def textbook_weight(instance):
    """The longest distance, or else the most that one bit can change f (for qap, half); plus 1."""
    f = instance.problem.objective
    sizes = np.abs(f.w)
    if instance.kind == "tsp":
        return sizes.max() + 1
    changes = np.bincount(f.i, sizes, f.n) + np.bincount(f.j, sizes * (f.i != f.j), f.n)
    return changes.max() / (2 if instance.kind == "qap" else 1) + 1


def qubo_of(instance, method, **settings):
    """The energy, and whether it is proven exact. A method may name a sampler after a colon."""
    recipe, _, sampler = method.partition(":")
    if recipe == "textbook":
        problem = instance.problem
        return problem.objective + problem.violation * textbook_weight(instance), False
    # A rule's weight does not depend on the time.
    limit = 600 if settings else 20 if recipe in LOOPS else 10 if recipe in PROVEN else 4
    if instance.name in LARGE:
        limit = max(limit, 20)
    settings |= {"sampler": sampler} if sampler else {}
    qubo = convert(instance.model, recipe=recipe, time_limit=limit, settings=settings)
    return qubo.energy, qubo.penalty.guaranteed


def reads_of(energy: Quadratic, count, sampler=SimulatedAnnealingSampler):
    samples = sampler().sample(to_bqm(energy), num_reads=count, seed=2026)
    return samples.record.sample[:, np.argsort(list(samples.variables))]


def sampled_excess(instance, energy, sampler=SimulatedAnnealingSampler):
    tens = np.split(reads_of(energy, 40, sampler), 4)
    return float(np.mean([instance.best_excess(ten) for ten in tens]))


def measure_qubo(instance, recipe, carry_over):
    started = time.monotonic()
    energy, proven = qubo_of(instance, recipe)
    result = {"seconds": time.monotonic() - started, "bits": energy.n, "proven": proven}
    result["largest"] = largest_coefficient(energy)
    if instance.problem.n <= MOST_SAMPLED_BITS:
        result["excess"] = sampled_excess(instance, energy)
        small = instance.name not in LARGE and energy.n <= MOST_CARRIED_BITS
        if carry_over and recipe in CARRIED_OVER and small:
            for name, sampler in OTHER_SAMPLERS.items():
                result[name] = sampled_excess(instance, energy, sampler)
    return result


def measure_calls(instance, recipe):
    """A loop's own reads count, and any calls that it leaves go to its QUBO."""
    heard = []
    with heard_by(heard.append):
        energy, _ = qubo_of(instance, recipe, **{"calls": CALLS} if recipe in LOOPS else {})
    if len(heard) < CALLS:
        heard.append(reads_of(energy, 10 * (CALLS - len(heard))))
    return {"excess": min(map(instance.best_excess, heard))}


def scip_objective(path):
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(path)
    scip.setParam("limits/time", 10)
    scip.optimize()
    return scip.getObjVal() if scip.getNSols() else None


def by_scip(model):
    """On the same LP file, at its defaults. It is stopped if it overruns by four times."""
    with tempfile.TemporaryDirectory() as scratch, multiprocessing.Pool(1) as pool:
        model.save(path := f"{scratch}/model.lp")
        with suppress(multiprocessing.TimeoutError):
            return pool.apply_async(scip_objective, [path]).get(40)
    return None


def measure_answer(instance, method):
    started = time.monotonic()
    if method == "scip":
        objective = by_scip(instance.model)
    else:
        options = {"solve:no-polish": {"polish": False}, "solve:sa": {"solver": "sa"}}
        best = solve(instance.model, time_limit=10, **options.get(method, {})).best
        objective = None if best is None else best.objective
    return {"excess": instance.excess(objective), "seconds": time.monotonic() - started}


def measure(instance, method, carry_over):
    try:
        if method.startswith("calls:"):
            large = instance.name in LARGE
            return {} if large else measure_calls(instance, method.removeprefix("calls:"))
        if method.startswith(("solve", "scip")):
            return measure_answer(instance, method)
        return measure_qubo(instance, method, carry_over)
    except InputError as error:
        return {"excess": 1.0, "error": str(error)}


def percent(share):
    return f"{100 * share:.{int(0 < share < 0.0995)}f}"


def cell(results, baselines, key):
    """The mean excess, and the geometric mean of the largest coefficient over that of sdp."""
    shares = [min(each[key], 1) for each in results if key in each]
    text = percent(np.mean(shares)) if shares else ""
    pairs = zip(results, baselines, strict=True)
    ratios = [a["largest"] / b["largest"] for a, b in pairs if "largest" in a.keys() & b.keys()]
    if ratios and key == "excess":
        text += f" ({float(f'{np.exp(np.log(ratios).mean()):.2g}'):g})"
    return text


def print_table(title, rows, instances, results, each):
    """``rows`` has a method, and the key of its excess, under each label."""
    columns = {one.name: [one] for one in instances}
    if not each:
        columns = {kind: [one for one in instances if one.kind == kind] for kind in PROBLEMS}
    columns = {name: group for name, group in columns.items() if group} | {"All": instances}
    lines = []
    for label, (method, key) in rows.items():
        shares = [results[one.name, method].get(key) for one in instances]
        if shares := [share for share in shares if share is not None]:
            cells = [
                cell(*([results[one.name, m] for one in group] for m in (method, "sdp")), key)
                for group in columns.values()
            ]
            lines.append([label, *cells, percent(np.median(shares)), percent(max(shares))])
    if lines:
        header = ["", *columns, "Median", "Worst"]
        print(f"\n{title}\n")
        for line in (header, ["---"] * len(header), *lines):
            print("|", " | ".join(line), "|")


def print_against_baseline(path, results):
    """`auto` beside the first release's default and the textbook weight, as measured then."""
    with path.open() as file:
        rows = [(old, results.get((old["instance"], "auto"))) for old in csv.DictReader(file)]
    if not (rows := [(old, new) for old, new in rows if new and "largest" in new]):
        return
    smaller = np.exp(
        np.mean([np.log(float(old["largest"]) / new["largest"]) for old, new in rows])
    )
    before, now = np.mean([(min(float(a["excess"]), 1), min(b["excess"], 1)) for a, b in rows], 0)
    print(f"\nauto on {len(rows)} instances of {path.name}: the largest coefficient is", end=" ")
    print(f"{smaller:.1f} times smaller, and the mean excess {now:.1%} against {before:.1%}")
    for old, new in rows:
        if not new["proven"]:
            print(old["instance"], "is not proven")
        for prefix, rival in (("", "the baseline"), ("textbook_", "the textbook")):
            if all(float(old[prefix + key] or "inf") < new[key] for key in ("largest", "excess")):
                print(old["instance"], "is behind", rival, "on both measures")


def main():
    every = [method for methods in TABLES.values() for method in methods]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", type=Path, default=Path(__file__).parents[2] / "shared/field")
    parser.add_argument("--cache", type=Path, default=user_cache_path("bigm") / "everyday")
    parser.add_argument("--half", choices=["measure", "develop", "both"], default="measure")
    parser.add_argument("--instances", nargs="+", help="by name, in place of a half")
    parser.add_argument("--methods", nargs="*", choices=every, default=every, help="to measure")
    parser.add_argument("--again", action="store_true", help="measure them even if cached")
    parser.add_argument("--carry-over", action="store_true", help="also try other samplers")
    parser.add_argument("--each", action="store_true", help="a column for each instance")
    parser.add_argument("--cpu-time", action="store_true", help="for limits, on a busy machine")
    options = parser.parse_args()
    if options.cpu_time:
        time.monotonic = time.process_time

    instances = [
        one
        for one in instances_in(options.folder)
        if (
            one.name in options.instances
            if options.instances
            else options.half != ("measure" if one.name in DEVELOPED_ON else "develop")
        )
    ]
    options.cache.mkdir(parents=True, exist_ok=True)
    results = {}
    for one in instances:
        for method in every:
            path = options.cache / f"{one.name}.{method.replace(':', '.')}.json"
            if method in options.methods and (options.again or not path.exists()):
                result = measure(one, method, options.carry_over)
                path.write_text(json.dumps(result))
                print(one.name, method, result, flush=True)
            results[one.name, method] = json.loads(path.read_text()) if path.exists() else {}
        vars(one).pop("model", None), vars(one).pop("problem", None)
    tables = {title: {m: (m, "excess") for m in methods} for title, methods in TABLES.items()}
    tables["Other samplers"] = {
        f"{method}, {key}": (method, key) for key in OTHER_SAMPLERS for method in CARRIED_OVER
    }
    for title, rows in tables.items():
        print_table(title, rows, instances, results, options.each)
    if (baseline := options.folder / "baseline.csv").exists():
        print_against_baseline(baseline, results)


if __name__ == "__main__":
    main()
