"""The bandit problem and its policies: action spaces, outcome laws, rewards, and a user's own."""
