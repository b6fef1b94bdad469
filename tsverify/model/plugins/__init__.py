"""Adapters that put a user's plain functions into the jitted loop: see docs/extending.md."""
