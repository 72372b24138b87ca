"""The keys of sealed episodes, of which none leads to another.

The kernels' hash is fast, and can be inverted: two weights give away the key that drew them. So with
`sealed=True` each part of an episode has its own key, a one-way hash of a secret that no kernel draws from.
"""

import hashlib

import numpy as np

from rapa_env.basics.arrays import Floats, Ints
from rapa_env.kernels.draws import draw_nodes
from rapa_env.kernels.state import BASE_PROB, NEXT_MEAN, PUBLIC_ROWS, State


def one_way(secret: np.uint64, purpose: str) -> np.uint64:
    """Return 64 bits that tell nothing of `secret`, nor of its hash for another purpose."""
    digest = hashlib.sha256(int(secret).to_bytes(8, "little") + purpose.encode()).digest()
    return np.uint64(int.from_bytes(digest[:8], "little"))


class Seal:
    """Swaps the keys of a batch's episodes, before and after the kernel that starts them.

    Between episodes, a copy's stream is the secret of its next one.

    Attributes:
        public_keys: The key that drew what agents see of each copy's instance.
    """

    def __init__(self, n_copies: int) -> None:
        self.public_keys = np.zeros(n_copies, np.uint64)
        self._secrets = np.zeros(n_copies, np.uint64)

    def before_start(self, state: State, copies: Ints) -> None:
        """Put the secrets aside, and leave the start a stream that may become known."""
        streams = state.episodes["stream"]
        for copy in copies.tolist():
            self._secrets[copy] = streams[copy]
            streams[copy] = one_way(self._secrets[copy], "instance")

    def after_start(self, state: State, copies: Ints, ranges: Floats) -> None:
        """Let the secrets decide all that is hidden. The first attacks must then be drawn again."""
        for copy in copies.tolist():
            episode = state.episodes[copy]
            hidden = state.hidden[copy]
            self.public_keys[copy] = episode["key"]
            episode["key"] = one_way(self._secrets[copy], "attacks")
            episode["stream"] = one_way(self._secrets[copy], "next episode")
            if episode["draws_nodes"]:
                hidden[BASE_PROB] = hidden[NEXT_MEAN] = self.attack_probs(copy, ranges, hidden.shape[1])

    def attack_probs(self, copy: int, ranges: Floats, n_nodes: int) -> Floats:
        """Draw the probabilities of a copy's random instance.

        They have a key of their own, as they are hidden from most agents and told to some.
        """
        probs = np.empty(n_nodes)
        unused_rows = np.empty((PUBLIC_ROWS, n_nodes))
        draw_nodes(one_way(self._secrets[copy], "probabilities"), ranges, unused_rows, probs)
        return probs
