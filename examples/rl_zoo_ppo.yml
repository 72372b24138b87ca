# For RL Baselines3 Zoo; docs/training.md has the command.
Rapa-v0:
  policy: rapa_agents.sb3.SharedPolicy
  n_timesteps: 1_000_000
  n_envs: 32
  normalize: "{'norm_obs': False, 'norm_reward': True}"  # the policy reads the features by their meaning
  n_steps: 160
  batch_size: 512
  n_epochs: 3
  gamma: 0.9
  gae_lambda: 0.6
  learning_rate: lin_0.002
