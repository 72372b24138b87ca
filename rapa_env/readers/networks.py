"""Networks."""

from pathlib import Path

import networkx as nx
import numpy as np

from rapa_env.network import Network


def read_network(path: str | Path, link_cost: str | None = None) -> Network:
    """Read a GraphML file. A link costs its attribute `link_cost`, else its length, else 1."""
    graph = nx.read_graphml(path)
    places = np.array(
        [[d.get(k, np.nan) for k in ("Longitude", "Latitude")] for _, d in graph.nodes(data=True)]
    )
    costs = nx.to_numpy_array(graph, weight=link_cost, nonedge=np.inf, multigraph_weight=min)
    if link_cost is None and np.isfinite(places).all():
        lon, lat = np.radians(places).T
        cosine = np.outer(np.sin(lat), np.sin(lat)) + np.outer(np.cos(lat), np.cos(lat)) * np.cos(
            lon[:, None] - lon
        )
        links = np.isfinite(costs)
        lengths = np.arccos(np.clip(cosine, -1, 1))[links]
        costs[links] = 0.4 * lengths / lengths.mean()
    return Network(costs, list(graph), places)
