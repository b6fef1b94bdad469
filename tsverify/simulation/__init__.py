"""The simulation: one generic loop, the events measured in it, and the running of many runs."""
