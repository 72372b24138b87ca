"""What follows from an allocation, in either kind of plan: its transfers, and a bound on its damage."""
