"""Checks of the data in a log: values that stand for nothing, and signs of a faulty feed."""
