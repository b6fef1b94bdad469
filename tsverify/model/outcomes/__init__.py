"""Laws of the outcome vector X, each with an exact jitted sampler. A new one is a new file here."""
