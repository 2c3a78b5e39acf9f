"""What comes back: bit order, the API's schema, and real hardware data."""

import csv
import json
import re
from functools import reduce

import jsonschema
import pytest
from bigm.orchestrator.ionq.stand_in.server import Fault
from bigm.tasks.solvers import ionq_results as formats
from campaigns import run
from commands import bigm, query
from ionq_campaigns import QPU, jobs, once

LOPSIDED = "Minimize\n -5 a - 3 b + 4 c\nSubject To\n a + b + c = 2\nBinary\n a b c\nEnd"


def of_file(folder, model, recipe, solvers):
    path = folder / "c.toml"
    path.write_text(
        f'[[instances]]\nfiles = "{model}"\n[penalty]\nrecipes = ["{recipe}"]\ndelta = 0.5\n'
        "[ionq]\nrequests_per_minute = 6e4\nbudget_usd = 999\n"
        f'[[solvers]]\nkind = "ionq"\n{solvers}'
    )
    return path


@pytest.mark.parametrize("format", [*formats.PROBABILITIES, *formats.HISTOGRAMS])
@pytest.mark.parametrize("how", ['gateset = "qis"', QPU, 'noise = "aria-1"\nbasis = "x"'])
def test_an_asymmetric_state_keeps_its_bit_order(ionq, tmp_path, format, how):
    ionq.behaviour.result_format = format
    (tmp_path / "m.lp").write_text(LOPSIDED)
    run(of_file(tmp_path, "m.lp", "sdp", f"time = 40\n{how}"), tmp_path / "x.db")
    [row] = query(tmp_path / "x.db", "SELECT counts FROM histograms")
    counts = json.loads(row["counts"])
    assert (max(counts, key=counts.get), sum(counts.values())) == ("110", 1000)


def test_aria_histograms_score_to_the_device_columns(ionq, shared, tmp_path):
    folder = shared / "reference/aria1"
    for row in csv.DictReader((folder / "runs.csv").read_text().splitlines()):
        for recipe in ("sdp", "qiskit"):
            shares = json.loads((folder / f"histograms/run{row['run']}-{recipe}.json").read_text())
            states = {f"{int(key):06b}"[::-1]: share for key, share in shares.items()}
            ionq.behaviour.run = lambda job, states=states: states
            model, db = folder / "instances" / row["closest_instance"], tmp_path / "x.db"
            run(of_file(tmp_path, model, recipe, f"{QPU}\ntime = 100\ndt = 10"), db)
            [found] = query(db, "SELECT * FROM runs")
            # Run 8's instance has a second optimum, which the column leaves out.
            tied = shares["56"] if row["run"] == "8" else 0
            expected = float(row[f"p_optimal_device_{recipe}"]) + tied
            assert (found["p_optimal"], found["two_qubit_gates"]) == (pytest.approx(expected), 120)
            for file in tmp_path.glob("x.db*"):
                file.unlink()


def with_nullable(schema):
    """OpenAPI 3.0's schema as JSON Schema."""
    if isinstance(schema, list):
        return list(map(with_nullable, schema))
    if not isinstance(schema, dict):
        return schema
    inner = {key: with_nullable(value) for key, value in schema.items()}
    return {"anyOf": [inner, {"type": "null"}]} if schema.get("nullable") is True else inner


def test_requests_and_replies_follow_the_openapi_file(ionq, shared, tmp_path, monkeypatch):
    spec, seen = with_nullable(json.loads((shared / "ionq/openapi.json").read_text())), []
    answer = ionq.api.answer

    def recording(method, path, query, body, key):
        seen.append((method, path, body, answer(method, path, query, body, key)))
        return seen[-1][-1]

    monkeypatch.setattr(ionq.api, "answer", recording)
    ionq.faults, db = once(Fault.LOST_REPLY), tmp_path / "x.db"
    for solver in (QPU, 'noise = "aria-1"', 'gateset = "qis"'):
        run(jobs(tmp_path, 1, solver, budget_usd=30), db)
    ionq.behaviour.queue_seconds = 999
    run(jobs(tmp_path, 2), db, "--no-wait", status=1)
    assert bigm("ionq", "cancel", "--all", "--db", db).status == 0

    def validate(value, part):
        if "$ref" in part:
            part = reduce(dict.get, part["$ref"].split("/")[1:], spec)
        schema = part["content"]["application/json"]["schema"]
        jsonschema.Draft4Validator({"allOf": [schema], "components": spec["components"]}).validate(
            value
        )

    routes = set()
    for method, path, body, reply in seen:
        fitting = (r for r in spec["paths"] if re.fullmatch(re.sub(r"{\w+}", "[^/]+", r), path))
        route = min(fitting, key=lambda each: each.count("{"))
        operation = spec["paths"][route][method.lower()]
        routes.add((method, route))
        if method == "POST":
            validate(body, operation["requestBody"])
        if "artifacts" not in route:
            validate(reply, operation["responses"]["201" if method == "POST" else "200"])
    assert len(routes) == 8


def test_the_preset_rehearses_the_papers_experiment(tmp_path):
    text = bigm("init", "ionq").out.replace("= 120", "= 6e4").replace("count = 1000", "count = 30")
    (tmp_path / "c.toml").write_text(text)
    run(tmp_path / "c.toml", tmp_path / "x.db", "--stand-in")
    rows = query(tmp_path / "x.db", "SELECT * FROM runs WHERE solver = 'ionq'")
    assert [(row["shots"], row["two_qubit_gates"], row["n"]) for row in rows] == [
        (1000, 120, 6)
    ] * 20
