"""What both kinds of plan work out alike: the forecast, the tables, and a bound on the damage."""
