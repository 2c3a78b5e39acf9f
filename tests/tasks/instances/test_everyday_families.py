import numpy as np
import pytest
from bigm.tasks import InputError
from bigm.tasks.instances.everyday.problems import PROBLEMS, answer_of
from bigm.tasks.instances.family import FAMILIES
from bigm.tasks.model.encode import encode
from bigm.tasks.model.points import evaluate, lower
from bigm.tasks.points.local_search import LocalSearch


def drawn(name, seed, **settings):
    return FAMILIES[name](**settings).generate(np.random.default_rng(seed), None)


@pytest.mark.parametrize("n", [2, 3, 7, 16])
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_draw_is_seeded_and_has_an_answer(name, n):
    model = drawn(name, n, n=n)
    assert model == drawn(name, n, n=n)
    problem = encode(model)
    point = lower(problem, LocalSearch(problem).run(effort=0.05))
    assert not evaluate(model, point)[1]
    assert answer_of(model, {v.name: x for v, x in zip(model.variables, point, strict=True)})


def test_a_size_past_the_limit_is_refused_before_any_draw():
    with pytest.raises(InputError, match="qap with n = 500"):
        FAMILIES["qap"](n=500).check(None)


@pytest.mark.filterwarnings("error")
def test_large_spp_warns_of_its_single_point_and_singletons_give_many():
    with pytest.warns(UserWarning, match="singletons = true"):
        FAMILIES["spp"](n=100).check(None)
    FAMILIES["spp"](n=24).check(None)
    FAMILIES["spp"](n=100, singletons=True).check(None)
    search = LocalSearch(encode(drawn("spp", 0, n=100, singletons=True)))
    starts = np.eye(100, dtype=np.uint8)
    assert len({search.run(0, 0, start).tobytes() for start in starts}) > 30
