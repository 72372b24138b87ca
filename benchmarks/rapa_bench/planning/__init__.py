"""Plans from a user's own files.

`planner` reads a `request`, and then runs three stages: `forecast`, `decision` and `evaluation`. Their
result is a `plan`, which `report` puts into words, pictures and files. A plan with a reach, or on very many
cells, runs the same stages in `covering`.
"""
