import codecs
import re
from pathlib import Path

import pytest
from bigm.orchestrator.campaign.file import load_campaign, parse_campaign
from bigm.orchestrator.campaign.presets import preset_names
from campaigns import ANNEAL, text_of
from commands import bigm


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            text_of(more="cuont = 3"),
            r"\[\[instances\]\] 1: unknown key 'cuont'; did you mean 'count'",
        ),
        (text_of(family="portfolo"), "did you mean 'portfolio'"),
        (text_of(recipes='["spd"]'), r"\[penalty\].*did you mean 'sdp'"),
        (text_of(count='"4"'), 'count = "4" is not valid'),
        (text_of(count="true"), "count = true is not valid"),
        (text_of(n="[]"), "leaves nothing to run"),
        (text_of(family="portfolio", n=7), "multiple of bits = 3"),
        (text_of(recipes='["fixed"]'), "needs a weight"),
        (text_of(recipes='["optimal"]', n=40), "at most 32 bits"),
        (text_of(more='incumbent = "gredy"'), "did you mean 'greedy'"),
        (text_of(more='[[solvers]]\nkind = "aneal"'), "did you mean 'anneal'"),
        (text_of(more=ANNEAL + "dt = { 5 = 1 }"), "no entry for n = 7"),
        (text_of(more=ANNEAL + "sizes = [9]"), "matches no instance"),
        (text_of(more=ANNEAL + "top = 1\nfirst = 1"), "exclude each other"),
        (text_of(more="[ionq]\nbudget = 5"), r"\[ionq\].*did you mean 'budget_usd'"),
        (text_of(more="[gaps]"), "did you mean 'gap'"),
        (text_of(more="x = "), "not valid TOML.*line 10"),
        ('[[instances]]\nfiles = "none/*.lp"', "matches no file"),
        ("[instances]\nn = 4", r"\[\[instances\]\]"),
        ("", "no .*block"),
    ],
)
def test_a_bad_file_is_named_before_any_work(tmp_path, text, said):
    (tmp_path / "c.toml").write_text(text)
    finished = bigm("run", tmp_path / "c.toml", "--db", tmp_path / "x.db")
    assert finished.status == 2
    assert re.search(f"c.toml.*{said}", finished.err), finished.err
    assert not (tmp_path / "x.db").exists()


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode("latin-1"),
        lambda text: text.replace("family", "Family").replace("lcbo", "LCBO").encode(),
    ],
)
def test_a_file_reads_the_same_however_it_is_saved(tmp_path, saved):
    text = text_of(name="café")
    (tmp_path / "c.toml").write_bytes(saved(text))
    found, clean = load_campaign(str(tmp_path / "c.toml")), parse_campaign(text, "", Path())
    assert (found.name, found.blocks[0].grid) == ("café", clean.blocks[0].grid)


@pytest.mark.parametrize("name", preset_names())
def test_init_prints_a_valid_file(name):
    assert parse_campaign(bigm("init", name).out, name, Path()).name == name
