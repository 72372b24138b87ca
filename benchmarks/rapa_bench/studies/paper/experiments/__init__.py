"""The paper's experiments, each with its trials and their analysis."""
