"""The four steps that the proofs of Theorems 1–3 share, in their three forms."""
