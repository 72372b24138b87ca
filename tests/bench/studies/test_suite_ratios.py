import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from rapa_bench import run_suite
from rapa_bench.studies import suite_ratios


@pytest.fixture(autouse=True)
def small(monkeypatch):
    monkeypatch.setattr(suite_ratios, "INSTANCES", 10)


def test_some_tasks_have_no_headline(rapa):
    rapa(
        "suite", "--edition", "1", "--tasks", "anchor", "--agents", "hold,optimal", "--alone", "--out", "run"
    )
    stored = json.loads(Path("run/suite.json").read_text())
    hold, optimal = stored["scores"]
    assert stored["format_version"] == 2
    assert optimal["ratio"] == pytest.approx(optimal["bound"])
    assert optimal["ratio"] < hold["ratio"] == 1
    assert not optimal["passes_bound"]


def test_the_headline_is_the_geometric_mean(monkeypatch):
    def costs(specs, task, workers, show):
        return np.array([[1.0 if spec.label == "hold" else len(task)] * 10 for spec in specs])

    monkeypatch.setattr(suite_ratios, "_costs", costs)
    found = SimpleNamespace(ratio=1.5, low=1.4, high=1.6)
    monkeypatch.setattr(suite_ratios, "exploitability", lambda spec: found)
    ratios = run_suite(["greedy"], edition=1, built_in=False).ratio.to_numpy()
    assert ratios[-1] == 1.5
    assert ratios[-2] == pytest.approx(np.prod([float(len(task)) for task in suite_ratios.TASKS]) ** (1 / 12))


def test_a_figure_below_the_bound_is_flagged_unless_the_agent_foresees(monkeypatch):
    def costs(specs, task, workers, show):
        return np.array([[{"hold": 4.0, "optimal": 2.0}.get(spec.label, 1.0)] * 10 for spec in specs])

    monkeypatch.setattr(suite_ratios, "_costs", costs)
    scores = run_suite(["greedy", "oracle"], edition=1, tasks="anchor", built_in=False)
    assert scores.passes_bound.tolist() == [True, False]


def test_an_unknown_task_is_refused():
    with pytest.raises(ValueError, match="no task 'paper'"):
        run_suite(edition=1, tasks="paper")
