import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from bigm.tasks import InputError, ModelBuilder
from bigm.tasks.formats.files import parse_model
from bigm.tasks.model.encode import encode
from bigm.tasks.model.program import Model, Row, Variable
from bigm.tasks.preparation.prepare import is_reread, prepare, prepare_file
from random_models import feasible_points, holds, rational, value_at


def lp(row, objective="x + y"):
    return f"max\n {objective}\nst\n r: {row}\nbounds\n x <= 9\n y <= 9\ngen\n x y\nend".encode()


def side_as_read(text, **options):
    return rational(prepare(parse_model(lp(f"x + y <= {text}"), "m"), **options).rows[0].upper)


@pytest.mark.parametrize("style", ["{:.12g}", "{:.12f}", "{:.12e}", "{:.15g}", "{:.17g}", "{!r}"])
def test_short_fractions_come_back_from_each_writer(style):
    dice = random.Random(0)
    for _ in range(150):
        meant = Fraction(dice.randint(1, 2000), dice.choice([3, 7, 12, 60, 97, 365, 1000, 3600]))
        assert side_as_read(style.format(float(meant))) == meant


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("0.666667", "2/3"),
        ("0.6666666666", "2/3"),
        (repr(0.7 - 0.4), "0.3"),
        (repr(100.1 - 100), "0.1"),
        (repr(1.1 * 3), "3.3"),
        (repr(4.35 * 100), "435"),
        (repr(1234567.89 + 0.1 + 0.01), "1234568"),
        (repr(0.1 + 0.2 - 0.3), "0"),
        (repr(1 - 1 / 3), "2/3"),
        (repr(float(np.float32(0.1))), "0.1"),
    ],
)
def test_noise_is_removed_unless_the_digits_are_exact(written, meant):
    assert side_as_read(written) == Fraction(meant)
    assert side_as_read(written, exact_digits=True) == Fraction(written)


@pytest.mark.parametrize(
    "typed",
    [
        "0.333",
        "0.6667",
        "0.33333",
        "1234.33",
        "1.999999",
        "1.999999999999",
        "0.249999999",
        "1e-13",
    ],
)
def test_what_a_person_typed_stays(typed):
    assert side_as_read(typed) == Fraction(typed)


@pytest.mark.parametrize("digits", [6, 8, 12, 17])
def test_measured_numbers_stay(digits):
    dice = random.Random(digits)
    numbers = [float(f"{dice.uniform(0, 10):.{digits}g}") for _ in range(1500)]
    rows = tuple(Row(f"r{k}", {(0,): 1}, None, side) for k, side in enumerate(numbers))
    model = Model((Variable("x"),), {(0,) * k: cost for k, cost in enumerate(numbers[:99])}, rows)
    assert prepare(model) == model


def test_a_campaign_keeps_a_file_unless_its_digits_changed_the_points():
    barely_fits = lp("2.000003 x - 2.500001 y <= 0.5")
    assert prepare(parse_model(barely_fits, "m")).notes
    for kept in (
        barely_fits,
        lp("x + y <= 3"),
        lp("x + y <= 3.3000000000000003", "0.333333333333 x + y"),
    ):
        assert not is_reread(kept)
        assert prepare_file(kept, "m") == parse_model(kept, "m")
    misread = lp("0.666666666667 x + 0.666666666667 y <= 2")
    assert is_reread(misread)
    assert max(feasible_points(prepare_file(misread, "m")).values()) == 3
    assert not is_reread(b"0.666666666667 is not a model")


def untidy_row(dice):
    variables = tuple(
        Variable(f"x{k}", *dice.choice([(0, 1), (0, 1), (0, 3), (-2, 1)]))
        for k in range(dice.randint(2, 6))
    )
    scale = 10 ** dice.randint(-6, 6)
    terms = {(k,): dice.uniform(-1, 4) * scale for k in range(len(variables))}
    terms |= dice.choice([{}, {}, {(0, 1): dice.random() * scale}, {(0,): -1e6 * scale}])
    inside = float(value_at(terms, [dice.randint(v.lower, v.upper) for v in variables]))
    lower, upper = inside - dice.random() * scale, inside + dice.random() * scale
    sides = dice.choice([(None, upper), (lower, None), (lower, upper)])
    return Model(variables, {}, (Row("r", terms, *sides),))


@pytest.mark.parametrize("exact_digits", [False, True])
def test_rows_with_all_their_digits_keep_their_points(exact_digits):
    dice, proven = random.Random(1), 0
    for _ in range(60):
        model = untidy_row(dice)
        short = prepare(model, exact_digits)
        if any("safe side" in note for note in short.notes):
            assert feasible_points(short).keys() <= feasible_points(model).keys()
            continue
        assert feasible_points(short).keys() == feasible_points(model).keys()
        assert encode(short).n <= 36
        proven += bool(short.notes)
    assert proven > 30


@pytest.mark.parametrize("sides", [(None, 40.0), (40.0, None), (39.0, 41.0)])
def test_a_long_row_is_rounded_to_the_safe_side_by_the_stated_margin(sides):
    dice = random.Random(2)
    terms = {(k,): dice.uniform(-1, 3) for k in range(80)}
    model = Model(tuple(Variable(f"x{k}") for k in range(80)), {}, (Row("r", terms, *sides),))
    short = prepare(model)
    [note], [old], [new] = short.notes, model.rows, short.rows
    margin = float(note.rpartition(" ")[2])
    assert "safe side" in note and margin < 0.05
    weights = np.array(list(terms.values()))
    points = np.random.default_rng(0).integers(0, 2, (40_000, 80))
    distances = np.min([abs(points @ weights - side) for side in sides if side], axis=0)
    for k in np.argsort(distances)[:300]:
        point = points[k].tolist()
        assert holds(new, point) == holds(old, point) or (
            holds(old, point) and distances[k] < margin
        )


@pytest.mark.parametrize("sense", ["<=", "="])
def test_a_point_that_only_rounding_excludes_is_kept(sense):
    roots = [math.sqrt(k) for k in (2, 3, 7)]
    for counts in itertools.product((1, 2, 3), repeat=2):
        side = counts[0] * roots[0] + counts[1] * roots[1]
        model = parse_model(lp(f"{roots[0]:.12g} x + {roots[1]:.12g} y {sense} {side:.12g}"), "m")
        assert counts in feasible_points(prepare(model))


def test_an_equality_that_cannot_be_shortened_is_refused():
    dice, builder = random.Random(3), ModelBuilder()
    builder.add(sum(dice.random() * builder.binary(f"x{k}") for k in range(70)) == 17.5, "sum")
    with pytest.raises(InputError, match="'sum' has too many digits"):
        prepare(builder)
