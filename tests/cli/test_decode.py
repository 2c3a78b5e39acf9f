import contextlib
import csv
import io
import json

import dimod
import pytest
from bigm.tasks import InputError, convert
from bigm.tasks.qubo.samples import parse_samples
from commands import bigm
from hypothesis import given, settings
from hypothesis import strategies as st
from small_qubo import model_file

# The bits are count, b and c. The first name is also a column of decode's table.
MODEL = "Maximize\n count + 2 b + 4 c\nSubject To\n one: b + c = 1\nBinary\n count b c\nEnd\n"
SAMPLE_SET = dimod.SampleSet.from_samples(
    ([[-1, 1, 1], [1, 1, -1], [1, -1, 1]], ["c", "b", "count"]),
    "SPIN",
    energy=0,
    num_occurrences=[2, 1, 1],
)


@pytest.fixture(scope="module")
def qubo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("decode")
    convert(model_file(folder, MODEL), weight=10).save(folder / "q.json")
    return folder / "q.json"


def decode(qubo, content, *options):
    samples = qubo.with_name("samples")
    samples.write_bytes(content if isinstance(content, bytes) else content.encode())
    return bigm("decode", qubo, samples, "--format", "json", *options)


def test_samples_come_back_named_and_the_best_first(qubo):
    rows = decode(qubo, "110\n011\n110\n101\n").rows
    assert [list(row.values()) for row in rows] == [
        ["101", 1, True, 5, -5, [], {"count": 1, "b": 0, "c": 1}],
        ["110", 2, True, 3, -3, [], {"count": 1, "b": 1, "c": 0}],
        ["011", 1, False, 6, 4, ["one"], {"count": 0, "b": 1, "c": 1}],
    ]
    assert list(rows[0]) == [
        "bits",
        "count",
        "feasible",
        "objective",
        "energy",
        "broken",
        "values",
    ]
    assert decode(qubo, "110\n101\n", "--top", 1).rows == rows[:1]


@pytest.mark.parametrize(
    "content",
    [
        "# shots\n110 2\n\n011: 1\n101,1\n000 0",
        "1 1 0\n0,1,1\n[1, 1, 0]\n1\t0\t1",
        "[1, 1, 0]\n[0, 1, 1]\n[1, 1, 0]\n[1, 0, 1]",
        "1 1 -1\n-1 1 1\n1 1 -1\n+1 -1 +1",
        "110\r\n011\r\n110\r\n101\r\n".encode("utf-16"),
        '\ufeff{"110": 2, "011": 1, "101": 1}',
        '{"counts": {"1 10": 2, "0 11": 1, "1 01": 1}, "shots": 4}',
        '{"0x3": 2, "0x6": 1, "0x5": 1}',
        "Counter({'110': np.int64(2), '011': 1, '101': 1})",
        '["110", [0, 1, 1], [true, true, false], {"c": 1, "b": 0, "count": 1}]',
        "Bit string,Count\n110,2\n011,1\n101,1",
        'Run of Monday\n\nshots;energy;bits\n2;-3;"110"\n1;4;\'011\n1;-5;101\n;;',
        "c\tb\tcount\n0\t1\t1\n1\t1\t0\n0\t1\t1\n1\t0\t1",
        SAMPLE_SET.to_pandas_dataframe().to_csv(),
        json.dumps(SAMPLE_SET.to_serializable()),
    ],
    ids=lambda content: repr(content[:16]),
)
def test_every_form_gives_the_same_counts(qubo, content):
    finished = decode(qubo, content)
    assert finished.status == 0, finished.err
    assert {row["bits"]: row["count"] for row in finished.rows} == {"101": 1, "110": 2, "011": 1}


def test_reverse_turns_strings_but_not_names(qubo):
    rows = decode(qubo, '["100", {"count": 1, "b": 1, "c": 0}]', "--reverse").rows
    assert [row["bits"] for row in rows] == ["001", "110"]
    assert "--reverse" in decode(qubo, "100").err


def test_probabilities_are_kept(qubo):
    assert [row["count"] for row in decode(qubo, "101 2.5e-1\n110 0.75").rows] == [0.25, 0.75]


def test_csv_keeps_a_variable_apart_from_a_column_and_reads_back(qubo):
    out = decode(qubo, "110 3\n011 2", "--format", "csv").out
    first = next(csv.DictReader(io.StringIO(out)))
    assert (first["count"], first["count (value)"]) == ("3", "1")
    assert decode(qubo, out, "--format", "csv").out == out


def test_standard_input(qubo, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"101\n")))
    assert bigm("decode", qubo, "-", "--format", "json").rows[0]["objective"] == 5


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ("110\n11", "line 2: 2 bits, but the QUBO has 3"),
        ("1 1 0 1", "line 1: 4 bits"),
        ("120", "'120'"),
        ("11O\n110", "line 1"),
        ("1 0 -1", "both 0 and -1"),
        ("110 -2", "'-2'"),
        ('{"110": NaN}', "count"),
        ('{"110": 1, "110": 2}', "twice"),
        ('{"110": 1', "not valid JSON"),
        ('{"0x8": 1}', "4 bits"),
        ('[{"b": 1, "c": 0}]', "'count'"),
        ("bits,count\n110", "line 2"),
        ("bits,times\n110,7", "'times'"),
        ("", "no samples"),
        ("{}", "no samples"),
    ],
)
def test_bad_samples_are_refused(qubo, content, said):
    finished = decode(qubo, content)
    assert (finished.status, finished.out) == (2, "")
    assert said in finished.err


def test_a_changed_qubo_decodes_nothing(qubo):
    changed = qubo.with_name("changed.json")
    changed.write_text(qubo.read_text().replace('"bits": [[1, 1]]', '"bits": [[2, 1]]'))
    finished = decode(changed, "110")
    assert finished.status == 2
    assert "changed after" in finished.err


PIECES = [*"01 \n,;:\"'[]{}-#.\t\0é", "101", "0x5", "bits", "count", "a,b,c", "null", "1e999"]


@settings(max_examples=1000)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_gives_counts_or_a_message(text):
    with contextlib.suppress(InputError):
        for bits, count in parse_samples(text, ["a", "b", "c"], reverse=False).items():
            assert len(bits) == 3
            assert set(bits) <= {"0", "1"}
            assert count > 0
