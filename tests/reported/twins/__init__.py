"""Slow, obvious twins of the numbers that a user reads.

They are written from the paper, docs/bounds.md and docs/derivations.md, and import nothing from
tsverify, so that a slip in the product cannot also be a slip here.
"""
