"""CPU seconds to read and encode large LP files, beside dimod's reader."""

import random
import tempfile
import time
from pathlib import Path

import dimod
from bigm.tasks import Model, read_model
from bigm.tasks.instances.everyday import tsp
from bigm.tasks.model.encode import encode
from bigm.tasks.model.program import Row, Variable
from bigm.tasks.preparation.prepare import prepare

ROUNDS = 3


def tour(dice):
    return tsp.model([[dice.randint(1, 4000) for _ in range(100)] for _ in range(100)])


def independent_set(dice):
    nodes = range(20_000)
    edges = ({(k,): 1 for k in dice.sample(nodes, 2)} for _ in range(100_000))
    rows = tuple(Row(f"c{k}", terms, None, 1) for k, terms in enumerate(edges))
    weights = {(k,): dice.randint(1, 99) for k in nodes}
    return Model(tuple(Variable(f"x{k}") for k in nodes), weights, rows, "max")


def timed(work, argument):
    start = time.process_time()
    result = work(argument)
    return result, time.process_time() - start


def one_round(path):
    model, reading = timed(read_model, path)
    _, encoding = timed(lambda read: encode(prepare(read)), model)
    return reading, encoding, timed(dimod.lp.load, str(path))[1]


if __name__ == "__main__":
    print("| model | read | prepare and encode | dimod.lp.load |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for make in (tour, independent_set):
            path = Path(folder, "model.lp")
            make(random.Random(0)).save(path)
            best = map(min, zip(*(one_round(path) for _ in range(ROUNDS)), strict=True))
            print(f"| {make.__name__} | {' | '.join(f'{seconds:.2f}' for seconds in best)} |")
