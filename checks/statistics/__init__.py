"""Statistics of simulated runs: regret, its growth, and the proofs' events."""
