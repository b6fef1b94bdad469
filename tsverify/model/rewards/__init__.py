"""Reward functions r(A, μ). A new one is a new file here."""
