"""The manual's examples run, and it names what the product has."""

import re
import shlex
from pathlib import Path

import pytest
from bigm.db.views import VIEWS
from bigm.orchestrator.campaign.file import Top, parse_campaign
from bigm.orchestrator.campaign.ionq_settings import IonQSettings
from bigm.orchestrator.campaign.solver_blocks import SolverHead
from bigm.orchestrator.campaign.spec import GapOptions, Limits, Scope
from bigm.tasks.instances.family import FAMILIES
from bigm.tasks.recipes.recipe import RECIPES, SharedOptions
from bigm.tasks.solvers.solver import SOLVERS
from campaigns import ANNEAL, campaign, run
from commands import bigm, query

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text() for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", PAGES[ROOT / "docs" / page], re.DOTALL)
    assert found
    return found


def fill(folder, db):
    recipes = '["qiskit", "sdp", "shaped"]'
    run(campaign(folder, name="demo", n="[6, 9]", count=2, recipes=recipes, more=ANNEAL), db)


def test_the_queries(db, tmp_path):
    fill(tmp_path, db)
    queries = blocks("database.md", "sql")[0].split("\n\n")
    assert len(queries) == 10
    assert all(query(db, sql.partition("\n")[2]) for sql in queries)


def test_the_statistics_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fill(tmp_path, "bigm.db")
    for line in "".join(blocks("statistics.md", "sh")).splitlines():
        assert bigm(*shlex.split(line, comments=True)[1:]).status == 0, line
    exec(blocks("statistics.md", "python")[0], {})


@pytest.mark.parametrize("page", ["campaigns.md", "ionq.md"])
def test_the_campaign_files(page):
    assert parse_campaign(blocks(page, "toml")[0], page, ROOT).solvers


def test_a_campaign_from_python(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(blocks("campaigns.md", "python")[0], {})


def test_every_key_and_column_is_named():
    tables = [Top, SolverHead, GapOptions, Limits, Scope, IonQSettings, SharedOptions]
    tables += [RECIPES[name].settings for name in RECIPES]
    tables += [registry[name] for registry in (FAMILIES, SOLVERS) for name in registry]
    names = {key for table in tables for key in table.model_fields}
    names |= {column.name for view in VIEWS.values() for column in view.c}
    text = "".join(PAGES.values())
    assert [name for name in sorted(names) if f"`{name}`" not in text] == []


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for target in re.findall(r"\]\((?!https:)([^)#]+)", text):
            assert (page.parent / target).exists(), (page, target)
