"""Stating a claim, searching for a counterexample, and reaching a verdict."""
