"""Plans in which a unit covers its surroundings, or the cells are too many for an n × n matrix."""
