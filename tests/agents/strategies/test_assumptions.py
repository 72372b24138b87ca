import pytest

import rapa_agents
from rapa_agents.registry import find
from rapa_env.model.rules import NO_RULES, PAPER_RULES, Rule, broken_assumptions


@pytest.mark.parametrize("name", rapa_agents.names())
def test_each_built_in_agent_declares_its_own_assumptions(name):
    assert vars(find(name))["assumes"] <= PAPER_RULES


@pytest.mark.parametrize("name", ["hold", "random"])
def test_the_controls_assume_nothing(name):
    assert broken_assumptions(find(name), NO_RULES) == []


@pytest.mark.parametrize("name", rapa_agents.names())
def test_only_agents_that_learn_from_history_assume_full_detection(name):
    factory = find(name)
    learns = getattr(factory, "knows", "history") == "history" and name not in ("hold", "random")
    allows_for_unseen_attacks = name in ("lookahead", "wary", "recurrent")
    assert (Rule.FULL_DETECTION in factory.assumes) == (learns and not allows_for_unseen_attacks)


@pytest.mark.parametrize("name", ["optimal", "oracle", "minimax", "lookahead", "wary"])
def test_the_references_and_our_learners_allow_for_reach_and_detection(name):
    assert broken_assumptions(find(name), NO_RULES) == []


@pytest.mark.parametrize("name", ["un-mean", "kn-mean", "greedy"])
def test_the_papers_other_agents_ignore_reach(name):
    assert Rule.LOCAL_COVERAGE in find(name).assumes
