"""Pictures and text of an episode or a plan."""
