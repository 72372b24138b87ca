"""The recurrent policy. It is written once, and runs on NumPy to play and on PyTorch to train.

Stored policies depend on every formula in this package. To change one, add a version to the policy format.
"""
