import base64
import json
import subprocess
import sys
from pathlib import Path

import pytest
from bigm.tasks import convert, decode, verify
from bigm.tasks.model import encode
from bigm.tasks.qubo.document import checksum
from bigm.tasks.qubo.verification import ENCODERS
from commands import bigm
from small_qubo import energies, knapsack, model_file

FROZEN = sorted((Path(__file__).parent / "frozen_qubos").glob("*.json"))


@pytest.fixture(scope="module", params=[("sdp", 40), ("shaped", 30), ("sdp", 8)], ids=str)
def text(request, tmp_path_factory):
    """The text of a QUBO file. Two are too large to enumerate, so only the proof speaks."""
    recipe, n = request.param
    folder = tmp_path_factory.mktemp("verify")
    convert(model_file(folder, knapsack(n)), recipe=recipe).save(folder / "q.json")
    return (folder / "q.json").read_text()


def check(folder, data):
    (folder / "q.json").write_text(json.dumps(data, indent=2, sort_keys=True))
    return bigm("verify", folder / "q.json", "--format", "json")


def change(data, path, how):
    for key in path[:-1]:
        data = data[key]
    data[path[-1]] = how(data[path[-1]])


def spoil(certificate):
    whole = base64.b64decode(certificate)
    return base64.b64encode(whole[: len(whole) // 2].ljust(len(whole), b"\0")).decode()


FALSE_CLAIMS = {
    "term": (["terms", 0, 2], lambda w: w + 1e-4),
    "lost term": (["terms"], lambda terms: terms[1:]),
    "term out of range": (["terms", 0, 1], lambda _: 999),
    "term of text": (["terms", 0], lambda _: "x"),
    "term not a number": (["terms", 0, 2], lambda _: float("nan")),
    "offset": (["offset"], lambda offset: offset + 1),
    "weight": (["penalty", "weight"], lambda weight: weight + 1),
    "upper bound": (["penalty", "upper_bound"], lambda u: u - 1),
    "lower bound": (["penalty", "lower_bound"], lambda bound: bound + 1),
    "delta": (["penalty", "delta"], lambda _: 1e6),
    "no penalty": (["penalty"], lambda _: None),
    "variable's offset": (["variables", "x0", "offset"], lambda _: 1),
    "variable's bit": (["variables", "x0", "bits"], lambda _: [[1, 1]]),
    "lost variable": (["variables"], lambda variables: dict(list(variables.items())[1:])),
    "bit names": (["bits"], lambda bits: bits[::-1]),
    "sense": (["sense"], lambda _: "min"),
    "model's sense": (["model", "sense"], lambda _: "min"),
    "objective": (["model", "objective", 0, 0], lambda c: c + 1),
    "row": (["model", "rows", 0, 3], lambda upper: upper - 1),
    "lost row": (["model", "rows"], lambda _: []),
    "row of text": (["model", "rows", 0, 1], lambda _: "abc"),
    "point": (["proof", "point"], lambda point: "1" * len(point)),
    "lost point": (["proof", "point"], lambda _: None),
    "certificate": (["proof", "certificate"], spoil),
    "lost certificate": (["proof", "certificate"], lambda _: None),
    "certificate of text": (["proof", "certificate"], lambda _: "?"),
    "shape": (["proof", "shape"], lambda _: {"multipliers": [[1, [0], [1]]], "weights": []}),
    "encoder": (["proof", "encoder"], lambda _: 0),
}


def test_a_file_passes_however_it_is_spaced(text, tmp_path):
    finished = check(tmp_path, json.loads(text))
    assert finished.status == 0
    assert {row["result"] for row in finished.rows} == {"passed"}
    assert finished.rows[-1]["check"] == "exact"


@pytest.mark.parametrize("name", FALSE_CLAIMS)
def test_a_false_claim_fails_even_with_a_right_checksum(text, tmp_path, name):
    data = json.loads(text)
    change(data, *FALSE_CLAIMS[name])
    finished = check(tmp_path, data | {"checksum": checksum(data)})
    assert finished.status == 1
    assert finished.rows[-1]["result"] == "FAILED"


@pytest.mark.parametrize(
    ("path", "how"),
    [
        (["penalty", "recipe"], lambda _: "l1"),
        (["penalty", "lower_bound"], lambda bound: bound - 1),
        (["terms", 0, 2], lambda w: w * (1 + 1e-15)),
        (["proof", "encoder"], lambda _: 99),
        (["checksum"], lambda _: None),
    ],
)
def test_any_other_change_fails_too(text, tmp_path, path, how):
    data = json.loads(text)
    change(data, path, how)
    assert check(tmp_path, data).status == 1


def test_a_smaller_weight_with_terms_to_match_is_not_believed(tmp_path):
    convert(model_file(tmp_path, knapsack(40)), weight=0.01).save(tmp_path / "q.json")
    data = json.loads((tmp_path / "q.json").read_text())
    assert check(tmp_path, data).rows[-1]["result"] == "undecided"
    data["penalty"] |= {"recipe": "sdp", "guaranteed": True}
    finished = check(tmp_path, data | {"checksum": checksum(data)})
    assert (finished.status, finished.rows[-1]["result"]) == (1, "FAILED")


@pytest.mark.parametrize(("weight", "exact"), [(2.9, False), (3, False), (3.001, True)])
def test_enumeration_decides_a_fixed_weight(tmp_path, weight, exact):
    # The optimum is 3, and d alone has the objective 0 and misses the row by 1.
    text = "Minimize\n a + b + c\nSubject To\n 2 a + 2 b + 2 c + 5 d = 6\nBinary\n a b c d\nEnd"
    convert(model_file(tmp_path, text), weight=weight).save(tmp_path / "q.json")
    assert verify(tmp_path / "q.json").exact is exact
    assert bigm("verify", tmp_path / "q.json").status == (0 if exact else 1)


def test_the_certificate_proves_a_fixed_weight_beyond_enumeration(tmp_path):
    model = model_file(tmp_path, knapsack(40))
    needed = convert(model, recipe="sdp", delta=0.01).penalty.weight
    assert verify(convert(model, weight=needed)).exact is True
    assert verify(convert(model, weight=needed - 0.02)).exact is None


def test_a_weight_that_drowns_the_objective_is_not_called_exact(tmp_path):
    verdict = verify(convert(model_file(tmp_path, knapsack(8)), weight=1e18))
    assert not verdict
    assert "double precision" in verdict.reason


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("", "not a QUBO file"),
        (knapsack(3), "not a QUBO file"),
        ("[1]", "not a QUBO file"),
        ('{"format": "other/1"}', "not a QUBO file"),
        ('{"format": "bigm.qubo/2"}', "upgrade"),
    ],
)
def test_other_files_are_bad_input(tmp_path, content, said):
    (tmp_path / "q.json").write_text(content)
    finished = bigm("verify", tmp_path / "q.json")
    assert finished.status == 2
    assert said in finished.err


def test_no_solver_is_loaded(text, tmp_path):
    (tmp_path / "q.json").write_text(text)
    code = (
        "import sys; from bigm.tasks import verify; assert verify(sys.argv[1]); "
        "assert not {'cvxpy', 'pyscipopt', 'scs', 'clarabel'} & {*sys.modules}"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "q.json"], check=True)


@pytest.mark.parametrize("path", FROZEN, ids=lambda path: path.stem)
def test_files_of_every_release_still_verify_and_decode(path):
    """Never make these files again. If the gadgets change, keep the old ones in ENCODERS."""
    assert verify(path), verify(path).reason
    data = json.loads(path.read_text())
    (solution,) = decode(path, data["proof"]["point"])
    assert solution.feasible
    lowest = energies(data).min() if len(data["bits"]) < 20 else data["penalty"]["upper_bound"]
    assert solution.energy == pytest.approx(lowest)


def test_the_present_gadgets_have_a_frozen_file():
    assert ENCODERS[encode.VERSION] is encode.encode
    assert {json.loads(path.read_text())["proof"]["encoder"] for path in FROZEN} == set(ENCODERS)
