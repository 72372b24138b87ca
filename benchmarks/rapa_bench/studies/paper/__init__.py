"""The paper, rerun, with a verdict on each of its claims."""
