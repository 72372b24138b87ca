"""Networks, as graph files, edge lists or cost matrices."""
