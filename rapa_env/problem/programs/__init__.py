"""Linear programs: how HiGHS is made to solve them exactly, and that of a move under reach."""
