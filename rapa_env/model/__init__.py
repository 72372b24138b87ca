"""The model: what an allocation covers, what attacks cost, and what the defender observes.

`formulas` defines it, `damage` applies it to NumPy arrays, and `rules` names what other code may assume.
"""
