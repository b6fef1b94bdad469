"""The verdicts on the paper's statements."""
