"""The inputs of a covering plan: its nodes, whom each covers, and what a move costs."""
