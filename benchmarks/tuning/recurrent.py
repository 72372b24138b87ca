"""Trains the shipped `recurrent` into the folder that is given, as its policy.safetensors."""

import sys

from rapa_bench import Recipe, train

if __name__ == "__main__":
    settings = {"width": 48, "learning_rate": 0.011, "cheap_start": 0.2}
    train(
        Recipe(policy="recurrent", steps=5_000_000, hyperparameters=settings), out=sys.argv[1], progress=True
    )
