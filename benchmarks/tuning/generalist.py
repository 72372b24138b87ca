"""Trains the shipped `generalist` into the folder that is given, as its policy.safetensors."""

import sys

from rapa_bench import Problem, Recipe, train

# nodes, slots, the price of transfers, and the network
MIX = [
    (30, 20, 1, None), (28, 20, 1, None), (32, 24, 1, None), (12, 20, 1, None), (60, 16, 1, None),
    (20, 60, 1, None), (24, 20, 0.3, None), (26, 20, 3, None), (34, 20, 1, "sparse"), (22, 30, 1, "sparse"),
]  # fmt: skip

if __name__ == "__main__":
    problems = [
        Problem(attacker="mixed", n_nodes=n, horizon=slots, transfer_weight=price, network=network)
        for n, slots, price, network in MIX
    ]
    settings = {"ent_coef": -0.0015, "batch_size": 1_280}
    recipe = Recipe(policy="bids", steps=14_000_000, copies=1_280, hyperparameters=settings)
    train(recipe, problems, sys.argv[1], instances=50, progress=True)
