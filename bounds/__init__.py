"""Gaps, sub-Gaussian parameters, and bounds on regret. Nothing here simulates."""
