import re
from pathlib import Path

import pandas as pd
import pytest

from rapa_bench import reproduce_paper
from rapa_bench.measures.statistics import Estimate
from rapa_bench.studies.paper import published
from rapa_bench.studies.paper.findings import claim
from rapa_bench.studies.paper.reproduction import OUTPUTS

ABOVE = Estimate(2, 1, 3)
ACROSS = Estimate(1, -1, 3)
BELOW = Estimate(-2, -3, -1)


@pytest.mark.parametrize(
    ("margins", "verdict"),
    [([ABOVE, ABOVE], "holds"), ([ABOVE, ACROSS], "unclear"), ([ABOVE, ACROSS, BELOW], "does not hold")],
)
def test_a_verdict_follows_the_intervals(margins, verdict):
    judged = claim("", {f"margin {at}": margin for at, margin in enumerate(margins)})
    assert judged.verdict == verdict
    assert margins[-1].bracketed() in judged.evidence


def test_everything_is_written_into_one_self_contained_report(rapa):
    printed = rapa("paper", "--instances", 2, "--jobs", 1, "--out", "paper")
    assert {path.name for path in Path("paper").glob("[!.]*")} == {*OUTPUTS, "settings.json"}
    report = Path("paper/report.html").read_text(encoding="utf-8")
    assert re.findall(r'src="(.{5})', report) == ["data:"] * 8
    assert all(
        f"{row.verdict}  {row.text}" in printed for row in pd.read_csv("paper/claims.csv").itertuples()
    )
    table = pd.read_csv("paper/table.csv").set_index(["n_nodes", "horizon", "agent", "measure"])
    cell = table.loc[200, 80, "oracle", "damage"]
    assert cell["published"] == 40.05
    assert f"200 & 80 & oracle & {cell['mean']:.2f} $\\pm$" in Path("paper/table.tex").read_text()
    ends = pd.read_csv("paper/budget.csv").pivot(
        index=["budget_level", "n_nodes", "instance"], columns="agent"
    )
    assert ends.damage.loc[0.0, "oracle"].tolist() == pytest.approx(ends.damage.loc[0.0, "un-mean"].tolist())
    assert ends.damage.loc[1.0].to_numpy() == pytest.approx(0, abs=1e-9)


def test_one_experiment_alone_finds_the_papers_bound_broken_and_cantellis_sound(tmp_path):
    claims = reproduce_paper(tmp_path, ["bound"], instances=12)
    assert claims.verdict.tolist() == ["does not hold", "holds"]
    assert not (tmp_path / "table.csv").exists()


def test_an_unknown_experiment(rapa):
    assert "Choose from: table" in rapa("paper", "tabel", fails=True)


def test_the_published_figures_are_the_papers(public_data):
    for row in pd.read_csv(public_data / "paper_table1.csv").itertuples():
        for measure in published.MEASURES:
            assert published.published(row.n_nodes, row.horizon, row.agent, measure) == getattr(row, measure)
