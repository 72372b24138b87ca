"""Solves the covering problem, and proves how near to the best its plan is.

`solve` chooses the method. `search` finds plans, `lagrangian` bounds them, and `program` hands small or
fractional problems to HiGHS. They rest on `residual`, `placement` and `transport`.
"""

from rapa_bench.planning.covering.solver.solve import best_covering
from rapa_bench.planning.covering.solver.transport import move_cost

__all__ = ["best_covering", "move_cost"]
