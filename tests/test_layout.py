import ast
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from needs import need

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "tasks": set(),
    "db": set(),
    "migrations": set(),
    "orchestrator": {"tasks", "db"},
    "cli": {"tasks", "db", "orchestrator"},
}
NOT_IN_TASKS = {"ray", "sqlalchemy", "alembic", "typer", "rich"}


def imports_of(path):
    """Top-level names: a package of ours for a relative import, else a library."""
    folder = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = folder[: len(folder) + 1 - node.level] if node.level else ()
            yield [*base, *(node.module or node.names[0].name).split(".")][0]


@pytest.mark.parametrize("package", MAY_IMPORT)
def test_imports_point_one_way(package):
    found = {name for path in (ROOT / package).rglob("*.py") for name in imports_of(path)}
    assert found & set(MAY_IMPORT) <= {package, *MAY_IMPORT[package]}
    assert package != "tasks" or not found & NOT_IN_TASKS
    assert package == "orchestrator" or "bigm" not in found


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "bigm.cli", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in finished.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "ray", "sqlalchemy", "pandas", "pydantic", "matplotlib"}


@pytest.mark.long
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_the_demo_outside_the_checkout(source, tmp_path):
    uv = need(shutil.which("uv", path=Path(sys.executable).parent), "uv beside Python")
    need((ROOT / ".git").exists(), "a git checkout")

    def call(*command, **options):
        finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, **options)
        assert finished.returncode == 0, finished.stderr
        return finished.stdout

    package = f"bigm @ git+{ROOT.as_uri()}"
    if source == "wheel":
        ignored = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "*.db*")
        shutil.copytree(ROOT, tmp_path / "copy", ignore=ignored)
        call(uv, "build", "--wheel", "--python", sys.executable, "-o", "dist", "copy")
        [package] = (tmp_path / "dist").glob("*.whl")
    call(
        uv, "pip", "install", "--python", sys.executable, "--no-deps", "--target", "site", package
    )
    assert {p.name for p in (tmp_path / "site/bigm").iterdir()} == set(MAY_IMPORT)

    # Without site's start-up, the checkout's editable install stays out of sight.
    libraries = [path for path in sys.path if path.endswith("site-packages")]
    env = {"PYTHONPATH": ":".join([str(tmp_path / "site"), *libraries]), "HOME": str(tmp_path)}
    python = [sys.executable, "-S"]
    where = call(*python, "-c", "import bigm.cli; print(bigm.cli.__file__)", env=env)
    assert where.startswith(str(tmp_path / "site"))
    call(*python, "-m", "bigm.cli", "run", "demo", env=env)
    call(*python, "-m", "bigm.cli", "report", env=env)
    assert "Enumeration finds 324 of 324 QUBOs exact" in (tmp_path / "report.html").read_text()
