"""The agents that advise on a plan and play its backtest, and how they are asked."""
