"""Incidents that stand in a log more than once: under one id, or in files that overlap."""
