"""Nodes that are regions, in which incidents lie: areas and square cells."""
