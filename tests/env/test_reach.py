"""Cover at a distance, against the formula written out again."""

import copy
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import rapa_env
from rapa_env import Instance, split_node_observation, split_observation
from rapa_env.attackers import BUILT_IN, BestResponse
from rapa_env.engine.spaces import OBSERVATIONS, Layout, layout_of

LINE = [[0, 0.1, np.inf], [9, 0, 0.2], [9, 9, 0]]
"""The way from node 0 to node 2 costs 0.1 + 0.2, which is a hair above 0.3. No way back is cheap."""
FORMATS = Path(__file__).parents[1] / "formats"


def on_the_line(**arguments):
    return Instance([1, 2, 4], 0, 1, 1, LINE, attack_probs=1, initial=[1, 0, 0], **arguments)


def coverage_by_formula(instance, reach, allocation):
    return np.minimum(1, reach @ (allocation - instance.r_min) / instance.ranges)


def play(env, seed=0):
    rng = np.random.default_rng(seed)
    env.reset(seed=seed)
    return [env.step(rng.uniform(-1, 1, env.action_space.shape)) for _ in range(env.unwrapped.horizon)]


@pytest.mark.parametrize(("radius", "damage"), [(0, 6), (0.1, 4), (0.29, 4), (0.3, 0)])
def test_a_unit_covers_what_it_can_get_to_within_the_radius(radius, damage):
    env = gym.make("Rapa-v0", instance=on_the_line(), reach=radius)
    env.reset()
    assert env.step([1, -1, -1])[4]["damage"] == damage
    assert env.step([-1, -1, 1])[4]["damage"] == 3


@settings(max_examples=30)
@given(
    st.integers(0, 10_000), st.sampled_from(["radius", "dense", "sparse"]), st.sampled_from([None, "sparse"])
)
def test_damage_and_observations_follow_the_formula(seed, form, network):
    rng = np.random.default_rng(seed)
    matrix = rng.random((7, 7)) * (rng.random((7, 7)) < 0.3)
    reach = {"radius": 0.4, "dense": matrix.tolist(), "sparse": sparse.csr_array(matrix)}[form]
    env = gym.make("Rapa-v0", n_nodes=7, horizon=3, reach=reach, network=network, observation="full")
    steps = play(env, seed)
    instance = env.unwrapped.instance
    if form == "radius":
        matrix = 1.0 * (instance.network.distances.T <= 0.4)
    assert np.array_equal(instance.reach, matrix)
    for observation, _, _, _, info in steps:
        covered = coverage_by_formula(instance, matrix, info["allocation"])
        exposure = instance.weights * (1 - covered)
        assert info["damage"] == pytest.approx(info["incidents"] @ exposure, abs=1e-9)
        assert instance.exposure(info["allocation"]) == pytest.approx(exposure, abs=1e-9)
        seen = split_observation(observation)
        assert observation in env.observation_space
        assert seen["coverage"] == pytest.approx(covered, abs=1e-6)
        assert seen["holding"] == pytest.approx(
            (info["allocation"] - instance.r_min) / instance.ranges, abs=1e-6
        )
        assert seen["reach"] == pytest.approx(matrix, abs=1e-6)


@pytest.mark.parametrize("attacker", BUILT_IN)
@pytest.mark.parametrize("action_mode", ["coverage", "shares"])
def test_the_identity_and_full_detection_give_the_rewards_of_the_paper(attacker, action_mode):
    task = {"n_nodes": 8, "attacker": attacker, "action_mode": action_mode}
    plain = play(gym.make("Rapa-v0", **task))
    varied = play(gym.make("Rapa-v0", reach=np.eye(8), detection=1, **task))
    assert [step[1] for step in varied] == [step[1] for step in plain]
    assert np.array_equal(varied[-1][0][: len(plain[-1][0])], plain[-1][0])


@pytest.mark.parametrize("attacker", [BestResponse(k=1), type("Own", (BestResponse,), {})(k=1)])
def test_attackers_go_by_the_real_exposure(attacker):
    heaviest_is_covered = [[1, 0, 0], [0, 1, 0], [1, 0, 1]]
    env = gym.make("Rapa-v0", instance=on_the_line(), reach=heaviest_is_covered, attacker=attacker)
    env.reset()
    assert env.step([1, -1, -1])[4]["attacks"].tolist() == [False, True, False]


@pytest.mark.parametrize(
    "task",
    [
        {"reach": 0.3, "detection": 0.2, "attacker": "mixed", "observation": "full"},
        {"reach": 0.5, "detection": 0, "attacker": "poisson", "network": "sparse"},
        {"reach": np.tri(6) / 2, "detection": 0.5},
    ],
)
def test_vector_equals_single_also_when_one_copy_plays_another_instance(task):
    modes = ("vector_entry_point", "sync")
    both = [gym.make_vec("Rapa-v0", 3, mode, n_nodes=6, horizon=4, **task) for mode in modes]
    other = rapa_env.random_instance(6, seed=1)
    rng = np.random.default_rng(0)
    for instance in (None, other, other.replace(reach=np.ones((6, 6)))):
        for envs in both:
            envs.reset(seed=0)
        options = {"instance": instance, "reset_mask": np.array([False, True, False])}
        assert np.array_equal(*(envs.reset(options=dict(options))[0] for envs in both))
        for action in rng.uniform(-1, 1, (11, 3, 6)):
            ours, theirs = (envs.step(action) for envs in both)
            assert np.array_equal(ours[0], theirs[0])
            assert np.array_equal(ours[1], theirs[1])


def test_an_observations_size_tells_its_layout():
    for n_nodes in range(1, 300):
        for kind in OBSERVATIONS:
            for has_reach in (False, True):
                layout = Layout(n_nodes=n_nodes, kind=kind, has_reach=has_reach)
                assert layout_of(layout.size) == layout


@pytest.mark.parametrize("reach", [0.4, sparse.csr_array(np.tri(5))], ids=["radius", "sparse"])
def test_specs_and_pickles_keep_the_rules(reach):
    env = gym.make("Rapa-v0", n_nodes=5, network="sparse", reach=reach, detection=0.3)
    recovered = gym.make(gym.envs.registration.EnvSpec.from_json(env.spec.to_json()))
    expected = play(env)[-1][0]
    for twin in (recovered, pickle.loads(pickle.dumps(env)), copy.deepcopy(env)):
        assert np.array_equal(play(twin)[-1][0], expected)


def test_an_instance_keeps_its_reach_in_its_file(tmp_path):
    instance = on_the_line(reach=[[1, 0, 0], [0.5, 1, 0], [0, 0, 0.25]])
    instance.save(tmp_path / "instance.json")
    assert Instance.load(tmp_path / "instance.json") == instance != on_the_line()
    assert Instance.load(FORMATS / "instance-2.json") == instance
    assert gym.make("Rapa-v0", instance=instance).unwrapped.batch.task.has_reach


def test_both_games_and_the_vector_reward_take_the_rules():
    task = {"instance": on_the_line(), "reach": 0.1, "detection": 0}
    game = rapa_env.parallel_env(k=3, **task)
    game.reset(seed=0)
    assert game.step({"defender": [1, -1, -1], "attacker": [0, 0, 0]})[1] == {"defender": -4, "attacker": 4}

    several = gym.make("RapaMO-v0", **task).unwrapped
    several.reset(seed=0)
    assert several.step([1, -1, -1])[1].tolist() == [-4, 0]

    nodes = rapa_env.nodes_env(**task)
    nodes.reset(seed=0)
    still = {agent: np.zeros(nodes.action_space(agent).shape) for agent in nodes.agents}
    observations, rewards, *_ = nodes.step(still)
    assert rewards["node_0"] == -4
    assert nodes.state() in nodes.state_space
    assert observations["node_1"] in nodes.observation_space("node_1")
    seen = split_node_observation(np.array(list(observations.values())))
    assert seen["coverage"].tolist() == [1, 1, 0]
    assert seen["holding"].tolist() == [1, 0, 0]
    assert seen["last_attack"].tolist() == [1, 1, 0]


def test_the_radius_may_change_but_not_the_spaces():
    env = gym.make("Rapa-v0", instance=on_the_line(), reach=0).unwrapped
    env.reach = 0.3
    env.reset()
    assert env.step([1, -1, -1])[1] == 0
    with pytest.raises(AttributeError, match="observation space"):
        env.reach = None
    with pytest.raises(ValueError, match="spaces are for none"):
        gym.make("Rapa-v0", n_nodes=3).reset(options={"instance": env.instance})


@pytest.mark.parametrize(
    ("reach", "message"),
    [
        (-1, "0 or more"),
        (np.nan, "finite"),
        ("far", "a cost"),
        (True, "a cost"),
        ([1, 1, 1], "shape"),
        (np.eye(4), "reach"),
        (2 * np.eye(3), r"reach\[0, 0\] is 2"),
        (np.full((3, 3), np.nan), "from 0 to 1"),
    ],
)
def test_a_bad_reach_is_refused(reach, message):
    with pytest.raises(ValueError, match=message):
        gym.make("Rapa-v0", n_nodes=3, reach=reach)


def test_rendering_shows_cover_from_afar_and_unseen_attacks():
    def rendered(mode, **rules):
        env = gym.make("Rapa-v0", instance=on_the_line(), render_mode=mode, **rules)
        env.reset(seed=0)
        env.step([1, -1, -1])
        return env.render()

    assert [
        line.split(maxsplit=3)[1::2] for line in rendered("ansi", reach=0.1, detection=0).splitlines()[1:]
    ] == [
        ["[##########]", "attacked"],
        ["[++++++++++]", "attacked"],
        ["[..........]", "attacked, unseen"],
    ]
    above_the_legend = slice(0, 440)
    plain = rendered("rgb_array", reach=0.1)[above_the_legend]
    assert (plain == (0x00, 0x9E, 0x73)).all(axis=2).any()
    assert not np.array_equal(rendered("rgb_array", reach=0.1, detection=0)[above_the_legend], plain)
