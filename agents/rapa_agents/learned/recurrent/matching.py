"""The last layer of the recurrent policy: it matches the nodes that offer resource with those that want it.

    flow[i, j] = kept_i · offer_i · closeness[i, j] · demand_j · unfilled_j

Here kept_i is what i still holds after sending, and unfilled_j the room that j still has after receiving.
This is transport with an entropy term, in which resource may also stay where it is. It is smooth, prefers
short links, and keeps the budget and the bounds whatever the network says.
"""

from rapa_agents.learned.recurrent.backend import Backend, Tensor
from rapa_agents.learned.recurrent.site import Site

ROUNDS = 3
"""Of Sinkhorn's iteration. The network is trained with just this many, so they need not converge."""


def matched(held: Tensor, offer: Tensor, demand: Tensor, site: Site, ops: Backend) -> Tensor:
    """Return what each node holds after the move. `held` is episodes × n, the next two episodes × 1 × n."""
    room = (site.ranges - held).clip(0, None)[:, None]
    held = held[:, None]
    backward = site.closeness.swapaxes(1, 2)
    reluctance = 1 / offer
    indifference = 1 / demand
    pull = ops.matmul(room / (indifference + 1), backward)
    for _ in range(ROUNDS):
        sending = held / (reluctance + pull)  # kept · offer
        receiving = room / (indifference + ops.matmul(sending, site.closeness))  # unfilled · demand
        pull = ops.matmul(receiving, backward)
    # The last round has kept every receiver within its room. Senders that it overdraws are cut back.
    sending = (held / (reluctance + pull)).clip(None, sending)
    return (held - sending * pull + ops.matmul(sending, site.closeness) * receiving)[:, 0]
