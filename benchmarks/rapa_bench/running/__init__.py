"""Playing episodes: here, in local processes, or on a cluster."""
