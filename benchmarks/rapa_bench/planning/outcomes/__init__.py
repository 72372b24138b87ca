"""What both kinds of plan work out alike: the forecast, the transfers, and a bound on the damage."""
