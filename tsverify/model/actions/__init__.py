"""Action spaces, each with an exact jitted oracle. A new one is a new file here."""
