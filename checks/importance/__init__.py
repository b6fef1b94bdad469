"""Importance sampling, for events too rare to be met in plain runs."""
