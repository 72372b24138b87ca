"""Record an agent's episodes as a Minari data set, and load them back. Needs the extra `minari`.

Minari keeps its data sets in the folder MINARI_DATASETS_PATH, by default ~/.minari/datasets.
"""

import argparse
import warnings

import gymnasium as gym
import minari
import numpy as np
from minari.data_collector import EpisodeBuffer

import rapa_agents


def record(env: gym.Env, agent: rapa_agents.Agent, seed: int) -> EpisodeBuffer:
    observations = [env.reset(seed=seed)[0]]
    steps = []
    is_over = False
    while not is_over:
        # Played as it is stored, in the action space's float32, so that a replay gives the same rewards.
        action = agent.predict(observations[-1], deterministic=True)[0].astype(np.float32)
        observation, reward, is_over, is_cut, _ = env.step(action)
        observations.append(observation)
        steps.append((action, reward, is_over, is_cut))
    columns = zip(
        ("actions", "rewards", "terminations", "truncations"), zip(*steps, strict=True), strict=True
    )
    return EpisodeBuffer(
        seed=seed, observations=observations, **{name: list(values) for name, values in columns}
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--agent", default="lookahead", help="a name, module:factory, or the path of a policy"
    )
    parser.add_argument("--episodes", type=int, default=10)
    parser.add_argument("--dataset", default="rapa/example-v0")
    flags = parser.parse_args()
    if flags.dataset in minari.list_local_datasets():
        parser.error(
            f"{flags.dataset} exists. Choose another --dataset, or run `minari delete {flags.dataset}`."
        )

    env = gym.make("Rapa-v0")
    agent = rapa_agents.make(flags.agent, env)
    episodes = [record(env, agent, seed) for seed in range(flags.episodes)]
    warnings.filterwarnings(
        "ignore", "`(author|author_email|code_permalink)`"
    )  # yours to give, if you publish
    minari.create_dataset_from_buffers(
        flags.dataset,
        episodes,
        env=env,
        eval_env=env,
        algorithm_name=flags.agent,
        description="Episodes of Rapa-v0",
    )

    dataset = minari.load_dataset(flags.dataset)
    returns = [episode.rewards.sum() for episode in dataset.iterate_episodes()]
    print(
        f"{dataset.total_episodes} episodes, {dataset.total_steps} steps, mean return {np.mean(returns):.2f}"
    )
