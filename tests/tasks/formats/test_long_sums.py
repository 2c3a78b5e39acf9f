"""The quick ways through an LP file give what the plain way gives, errors included."""

import random
import re

import numpy as np
from bigm.tasks import InputError
from bigm.tasks.formats import long_sums, lp_reader, lp_tokens
from bigm.tasks.formats.files import parse_model
from bigm.tasks.model.encode import encode
from bigm.tasks.model.points import evaluate
from bigm.tasks.model.term_arrays import TermArrays

NAMES = [*(f"x{k}" for k in range(25)), "y[1,2]", "z(a*b)", "é", "e1", "inf"]
NUMBERS = ["", "", "2", "7", "0", "0.25", "1e3", "0.10000000000000001", "2.3745401188473623"]
JUNK = [*"[]^*/+-<=:\n\\,", "1e999", "bin", "\nend", "\n st", "2,5", "x0", "3", "* x1", "->", ""]


def random_text(dice):
    gap, width = dice.choice([" ", " ", ""]), dice.choice([1, 5, 1000])

    def total(count, degrees):
        terms = []
        for k in range(count):
            factors = dice.choices(NAMES, k=dice.choice(degrees))
            product = f"{gap}*{gap}".join(factors)
            if len(factors) == 2 and dice.random() < 0.1:
                product = f"{factors[0]}{gap}^{gap}2"
            number = dice.choice(NUMBERS) if factors else "4"
            terms.append(f"{dice.choice('+-')}{gap}{number} {product}" + "\n" * (k % width == 0))
        return " ".join(terms)

    linear = total(dice.choice([3, 90]), dice.choice([[1], [1] * 30 + [0, 2], [1] * 90 + [3]]))
    rows = [f" r{k}: {total(dice.choice([1, 3, 70]), [1])} <= {k - 1}" for k in range(3)]
    rows += [f" s{k}: {total(2, [1])} >= - {k}".replace("\n", "") for k in range(4)]
    objective = f" obj: {linear} + [ {total(dice.choice([2, 150]), [2])} ] / 2 {total(2, [1])}"
    words = "\n".join(["max", objective, "st", *rows, "bin", *NAMES, "end"]).split(" ")
    for _ in range(dice.choice([0, 0, 1, 2])):
        words[dice.randrange(len(words))] += dice.choice(["", " "]) + dice.choice(JUNK)
    return " ".join(words)


def outcome(text):
    try:
        return parse_model(text.encode(), "m")
    except InputError as error:
        return str(error)


def test_models_and_messages_are_the_same(monkeypatch):
    dice = random.Random(0)
    texts = [random_text(dice) for _ in range(300)]
    monkeypatch.setattr(long_sums, "_FIRST_LINES", 30)
    monkeypatch.setattr(lp_tokens, "_LONG_LINE", 20)
    quick = list(map(outcome, texts))
    monkeypatch.setattr(long_sums.Sum, "read_ahead", lambda *_: None)
    monkeypatch.setattr(lp_reader, "_SHORT_ROW", 0)
    monkeypatch.setattr(lp_tokens, "_LONG_LINE", 10**9)
    for text, found in zip(texts, quick, strict=True):
        assert repr(found) == repr(outcome(text)), text
    assert sum(isinstance(getattr(m, "objective", None), TermArrays) for m in quick) > 80
    assert sum(bool(re.match(r"m, line \d", str(message))) for message in quick) > 40


def test_an_objective_in_arrays_is_encoded_and_evaluated_like_a_dict():
    dice = random.Random(1)
    pairs = (dice.choices(range(20), k=2) for _ in range(300))
    terms = " ".join(f"+ {dice.choice(NUMBERS)} x{i} * x{j}" for i, j in pairs)
    names = " ".join(f"x{k}" for k in range(20))
    model = outcome(f"max\n 3 - x1 + [ {terms} ] / 2\nbin\n {names}\nend")
    plain = type(model).from_data(model.to_data())
    assert isinstance(model.objective, TermArrays) and model == plain
    first, second = encode(model), encode(plain)
    assert np.array_equal(first.objective.upper_triangle(), second.objective.upper_triangle())
    assert (first.objective.offset, first.objective_error) == (-3, second.objective_error)
    point = dice.choices([0, 1, 3], k=20)
    assert evaluate(model, point) == evaluate(plain, point)
