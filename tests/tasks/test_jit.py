import importlib
import sys
import threading

import numpy as np
import pytest
from bigm.tasks import simd
from bigm.tasks.jit import spread, threads, using_threads
from numba import njit
from numba.core.codegen import JITCPUCodegen


@pytest.fixture
def restart(tmp_path, monkeypatch):
    """Imports a kernel afresh, as a new process would, and says whether it was compiled."""
    (tmp_path / "outer_kernel.py").write_text(
        "from bigm.tasks.jit import jit\nfrom inner_kernel import inner\n"
        "from kernel_settings import STEP\n@jit\ndef outer(x): return inner(x) + STEP\n"
    )
    (tmp_path / "inner_kernel.py").write_text(
        "from bigm.tasks.jit import jit\n@jit\ndef inner(x): return 2 * x\n"
    )
    (tmp_path / "kernel_settings.py").write_text("STEP = 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path / "home" / name)

    def call():
        kernel = importlib.import_module("outer_kernel").outer
        result = kernel(10), "loaded" if kernel.stats.cache_hits else "compiled"
        for name in ("outer_kernel", "inner_kernel", "kernel_settings"):
            del sys.modules[name]
        return result

    return call


def test_code_is_kept_until_anything_in_it_changes(restart, tmp_path):
    assert [restart(), restart()] == [(21, "compiled"), (21, "loaded")]
    inner = tmp_path / "inner_kernel.py"
    inner.write_text(inner.read_text().replace("2 *", "3 *"))
    assert restart() == (31, "compiled")
    (tmp_path / "kernel_settings.py").write_text("STEP = 2\n")
    assert restart() == (32, "compiled")


def test_unlike_cpus_keep_their_own_code(restart):
    restart()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(JITCPUCodegen, "magic_tuple", lambda self: ("another", "cpu", ""))
        assert restart() == (21, "compiled")
    assert restart() == (21, "loaded")


def test_a_damaged_file_is_replaced(restart, tmp_path):
    restart()
    for path in tmp_path.glob("__pycache__/*.kernel"):
        path.write_bytes(path.read_bytes()[:500])
    assert [restart(), restart()] == [(21, "compiled"), (21, "loaded")]


@pytest.mark.parametrize(
    ("blocked", "second"), [(["__pycache__"], "loaded"), (["__pycache__", "home"], "compiled")]
)
def test_folders_that_cannot_be_written(restart, tmp_path, blocked, second):
    for name in blocked:
        (tmp_path / name).touch()  # A file in the folder's place stops root as well.
    assert [restart(), restart()] == [(21, "compiled"), (21, second)]


def test_threads():
    meeting = threading.Barrier(3, timeout=30)

    def meet(part):
        meeting.wait()
        return -part

    with using_threads(3):
        assert spread(meet, range(6)) == [0, -1, -2, -3, -4, -5]
    assert threads() == 1


def test_vector_instructions_equal_their_definitions():
    def each(numbers, out):
        a, b, c = simd.load(numbers, 0), simd.load(numbers, 8), simd.load(numbers, 16)
        simd.store(out, 0, simd.multiply_add(a, b, c) / (a - b * c))
        simd.store(out, 8, simd.where_above(a, b, simd.nearest_integer(c), simd.minimum(b, c)))
        simd.store(out, 16, simd.flip_bit_0(a) + simd.flip_bit_1(b) * simd.flip_bit_2(c))
        simd.store(out, 24, simd.splat(simd.total(a) + simd.least(b)))

    numbers, plain, compiled = np.random.default_rng(0).normal(0, 3, 24), *np.zeros((2, 32))
    each(numbers, plain)
    njit(each)(numbers, compiled)
    assert compiled == pytest.approx(plain, rel=1e-12)
    assert all(simd.aligned(size).ctypes.data % 64 == 0 for size in range(1, 20))
