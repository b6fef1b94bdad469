"""The parts of the bounds for index policies: see docs/cucb.md."""
