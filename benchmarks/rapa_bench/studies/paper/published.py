"""The results table of Davoodi and Maghsudi, "Efficient Resource Allocation under Adversary Attacks"."""

AGENTS = ("un-mean", "kn-mean", "greedy", "oracle")
NODES = (25, 50, 100, 200)
HORIZONS = (20, 40, 80)
MEASURES = ("damage", "transfer_cost", "seconds")

# (n, T): the MEASURES of each of the AGENTS. Damage and transfer cost are per slot, and seconds per episode.
TABLE = {
    (25, 20): ((17.78, 1.84, 0.40), (14.64, 0.37, 0.42), (25.67, 2.94, 0.06), (3.73, 5.70, 0.24)),
    (25, 40): ((19.69, 0.83, 0.79), (18.24, 0.13, 0.59), (28.60, 2.56, 0.12), (7.20, 5.53, 0.45)),
    (25, 80): ((13.35, 0.49, 1.96), (12.68, 0.07, 1.90), (24.07, 2.52, 0.32), (3.83, 5.16, 1.14)),
    (50, 20): ((38.08, 3.61, 1.09), (32.48, 0.66, 1.07), (55.98, 4.15, 0.34), (11.60, 11.82, 0.65)),
    (50, 40): ((33.78, 1.63, 2.01), (31.20, 0.34, 1.95), (56.21, 4.22, 0.70), (11.71, 10.89, 1.42)),
    (50, 80): ((27.86, 1.22, 3.60), (26.54, 0.16, 3.20), (47.74, 3.82, 1.32), (8.14, 10.84, 2.90)),
    (100, 20): ((72.04, 5.65, 1.58), (62.60, 1.37, 1.50), (106.42, 6.00, 0.86), (21.09, 22.42, 1.34)),
    (100, 40): ((66.18, 3.97, 3.65), (60.59, 0.72, 3.49), (106.51, 6.13, 1.48), (17.84, 23.10, 2.23)),
    (100, 80): ((64.05, 2.38, 5.82), (60.85, 0.30, 5.63), (106.08, 5.20, 2.30), (18.52, 20.88, 4.38)),
    (200, 20): ((149.64, 11.54, 9.21), (130.55, 2.57, 8.91), (220.05, 8.55, 5.06), (53.48, 39.32, 7.38)),
    (200, 40): ((125.11, 7.83, 16.84), (112.39, 1.29, 15.27), (199.54, 8.41, 9.14), (29.16, 42.30, 14.20)),
    (200, 80): ((128.51, 3.97, 29.86), (123.00, 0.64, 28.61), (218.48, 7.92, 11.27), (40.05, 42.35, 25.70)),
}


def published(n_nodes: int, horizon: int, agent: str, measure: str) -> float:
    return TABLE[n_nodes, horizon][AGENTS.index(agent)][MEASURES.index(measure)]


def published_ratio(horizon: int, agent: str) -> float:
    """Return an agent's damage relative to Kn-mean's, both summed over the four sizes."""
    own, known = (sum(published(n, horizon, each, "damage") for n in NODES) for each in (agent, "kn-mean"))
    return own / known
