"""The preset paper, timed without its shaped blocks and then completed. Prints Markdown.

    python benchmarks/paper.py paper.db --prices CSV [--published published-summary.csv]

The times mean something only on a new database.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
from bigm.db import fit_decay, paired_ratio, summarise
from bigm.orchestrator.campaign.presets import preset_text
from campaigns import bigm
from timing import print_markdown


def run(db, prices):
    blocks = preset_text("paper").split("\n\n")
    with tempfile.TemporaryDirectory() as scratch:
        plain = Path(scratch, "plain.toml")
        plain.write_text("\n\n".join(block for block in blocks if '["shaped"]' not in block))
        for name, campaign in (("Without shaped", plain), ("Adding shaped", "paper")):
            seconds = bigm("run", campaign, "--db", db, "--prices", prices).seconds
            print(f"{name}: {seconds / 60:.1f} minutes\n", flush=True)


def portfolios(db, published):
    """z is the difference of the two means over its standard error."""
    theirs, key = pd.read_csv(published).rename(columns={"set": "family"}), ["family", "n"]
    table = theirs.set_index(key)
    weights = summarise(db, "weight", campaigns="paper").set_index(key)
    columns = {
        "gap ratio": paired_ratio(db, "sdp", "qiskit", campaigns="paper").set_index(key)["median"],
        "published gap ratio": table.gap_ratio_median,
    }
    for recipe in ("sdp", "qiskit"):
        ours, mean = weights[weights.recipe == recipe], table[f"m_{recipe}_mean"]
        variance = (
            ours["std"] ** 2 / ours["count"] + table[f"m_{recipe}_std"] ** 2 / table.instances
        )
        columns |= {f"M {recipe}": ours["mean"], f"published M {recipe}": mean}
        columns[f"z {recipe}"] = (ours["mean"] - mean) / variance**0.5
    print_markdown(pd.DataFrame(columns).loc[table.index])


def tables(db):
    means = summarise(db, "weight", campaigns="paper", where="recipe=qiskit,sdp")
    means = means.pivot(index=["family", "n"], columns="recipe", values="mean")
    print_markdown((means.qiskit / means.sdp).groupby("family").agg(["min", "median", "max"]))
    gaps = paired_ratio(db, "sdp", "qiskit", campaigns="paper").dropna(subset="median")
    print_markdown(gaps.groupby("family")["median"].agg(["first", "last"]))
    fits = fit_decay(db, campaigns="paper")
    print_markdown(fits.set_index(["family", "selection", "recipe"])[["beta", "beta_error"]])
    for value in ("p_optimal", "approx_ratio"):
        medians = summarise(db, value, campaigns="paper")
        index = ["family", "selection", "recipe"]
        print_markdown(medians.pivot(index=index, columns="n", values="median"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("db")
    parser.add_argument("--prices", required=True)
    parser.add_argument("--published", help="the statistics of the authors' own portfolios")
    asked = parser.parse_args()
    run(asked.db, asked.prices)
    if asked.published:
        portfolios(asked.db, asked.published)
    tables(asked.db)
