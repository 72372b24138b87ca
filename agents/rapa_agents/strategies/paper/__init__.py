"""The paper's four agents."""
