import re
import subprocess
import sys
from pathlib import Path

import pytest
from bigm import tasks
from small_qubo import model_file


def loaded_by(code):
    script = f"{code}\nimport sys; print(*sys.modules)"
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    return set(finished.stdout.split())


def test_the_package_alone_loads_nothing():
    assert not loaded_by("import bigm.tasks.errors") & {"numpy", "pydantic"}


def test_the_whole_api_needs_neither_ray_nor_sqlalchemy(tmp_path):
    code = (
        f"from bigm.tasks import *\nqubo = convert({str(model_file(tmp_path))!r})\n"
        "assert verify(qubo) and decode(qubo, qubo.proof.point)[0].feasible"
    )
    assert not loaded_by(code) & {"ray", "sqlalchemy", "bigm.db", "bigm.orchestrator"}


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError):
        _ = tasks.convrt


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/convert.md").read_text()
    examples = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert examples
    model_file(tmp_path, re.search(r"```lp\n(.*?)```", page, re.DOTALL)[1])
    monkeypatch.chdir(tmp_path)
    exec("\n".join(examples), {})
