"""What all environments are faces of: a task, a batch of episodes, and what agents are told."""
