"""Leaping: skip the rounds in which a run plays its leader, exactly in distribution.

`walk` moves runs on by many rounds at once. `corners` finds how far that is safe for an index with
no noise, and `thinning` does so for random scores. `engine` decides when to leap at all.
"""
