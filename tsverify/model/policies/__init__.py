"""Policies. Each scores the arms from the history, for the oracle. A new one is a new file here."""
