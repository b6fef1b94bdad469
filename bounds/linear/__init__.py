"""Theorems B, C and D: regret bounds for linear rewards that say something at short horizons.

Each theorem proposes its parameters by a search, and evaluates them apart from that search.
`bounds/theorems/linear.py` takes the least that applies. The proofs are in docs/theorem-*.md.
"""
