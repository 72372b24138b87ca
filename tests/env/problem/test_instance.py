import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given

from cases import INF, instances, tiny
from rapa_env import Instance, Network, Ranges, random_instance


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"weights": [1, -2, 1]}, "weights is -2 at node 'b'"),
        ({"weights": [1, 1]}, "weights has shape"),
        ({"weights": ["x", 1, 1]}, "weights must be an array of numbers"),
        ({"r_min": [1, 1, np.nan]}, "r_min is nan at node 'c'"),
        ({"r_max": [3, INF, 3]}, "r_max is inf at node 'b'"),
        ({"r_min": [4, 1, 1]}, r"r_min \(4\) is above r_max \(3\) at node 'a'"),
        ({"budget": 2}, r"budget \(2\) is below the sum of r_min \(3\)"),
        ({"budget": np.nan}, "budget must be a finite number"),
        ({"attack_probs": [0, 1.5, 0]}, "attack_probs is 1.5 at node 'b'"),
        ({"costs": [[0, 1, -1], [1, 0, 1], [1, 1, 0]]}, "costs is -1 from node 'a' to node 'c'"),
        ({"costs": np.full((3, 3), np.nan)}, "costs is nan"),
        ({"costs": np.ones((3, 2))}, "costs has shape"),
        ({"costs": [[0, 1, 1], [1, 0, 1], [INF, INF, 0]]}, "cut off.*'c'"),
        ({"initial": [3, 3, 3]}, "initial sums to 9"),
        ({"initial": [4, 1, 1]}, "initial is 4 at node 'a'"),
        ({"names": ["a", "b", "a"]}, "names has 'a' more than once"),
        ({"names": ["a"]}, "names has 1 entries"),
    ],
)
def test_bad_input_names_the_field_and_the_node(changes, message):
    with pytest.raises(ValueError, match=message):
        tiny(**changes)


@pytest.mark.parametrize(
    "clone", [lambda x: x, copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_an_instance_is_immutable(clone):
    weights = np.array([10.0, 4, 1])
    instance = clone(tiny(weights=weights))
    weights[0] = 0
    assert instance == tiny()
    with pytest.raises(AttributeError, match="immutable"):
        instance.budget = 1
    for array in (instance.weights, instance.initial, instance.costs, instance.network.distances):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


def test_the_start_is_capped_and_its_excess_shared_by_weight():
    assert tiny(initial=None, budget=4.5).initial == pytest.approx([2, 1.4, 1.1])
    assert tiny(initial=None, budget=7).initial == pytest.approx([3, 2.6, 1.4])
    assert tiny(initial=None, budget=8.5).initial == pytest.approx([3, 3, 2.5])
    assert tiny(initial=None, budget=7, weights=[1, 0, 0]).initial == pytest.approx([3, 2, 2])


@given(instances(scales=(1e-6, 1, 1e12)))
def test_the_start_is_feasible(instance):
    assert (instance.r_min <= instance.initial).all()
    assert (instance.initial <= instance.r_max).all()
    assert instance.initial.sum() == pytest.approx(min(instance.budget, instance.r_max.sum()), rel=1e-12)


def test_random_instances_are_uniform_in_their_ranges():
    instance = random_instance(400, seed=0, ranges=Ranges(weight=(2, 3)))
    links = instance.costs[~np.eye(400, dtype=bool)]
    levels = [(each := random_instance(1, seed)).spare / each.ranges[0] for seed in range(400)]
    drawn = [instance.weights, instance.attack_probs, instance.r_min, instance.ranges, links, levels]
    for values, (low, high) in zip(
        drawn, [(2, 3), (0, 0.5), (1, 5), (5, 15), (0.2, 0.6), (0, 1)], strict=True
    ):
        assert low <= min(values) < max(values) <= high
        assert np.abs(np.sort(values) - np.linspace(low, high, len(values))).max() < 0.09 * (high - low)
    assert np.abs(np.corrcoef(drawn[:4]) - np.eye(4)).max() < 0.2


@pytest.mark.parametrize("network", [None, Network(np.ones((7, 7)), names="abcdefg")])
def test_the_generator_gives_the_environments_instance(network):
    env = gym.make("Rapa-v0", n_nodes=7, network=network)
    _, info = env.reset(seed=5)
    instance = random_instance(7, seed=5, network=network)
    assert env.unwrapped.instance == instance != random_instance(7, seed=6, network=network)
    assert env.unwrapped.instance.network.distances == pytest.approx(instance.network.distances)
    assert info["allocation"] == pytest.approx(instance.initial)


def test_bad_ranges():
    with pytest.raises(ValueError, match="range of attack_prob"):
        Ranges(attack_prob=(0, 2))


def test_too_many_nodes_are_refused_before_any_matrix_is_made():
    for build in (
        lambda: gym.make("Rapa-v0", n_nodes=10**6),
        lambda: random_instance(5001),
        lambda: Instance(1, 1, 2, 1e7, np.broadcast_to(1.0, (10**6, 10**6))),
    ):
        with pytest.raises(ValueError, match="limit of 5,000"):
            build()
