"""The three forms of each of the paper's theorems (docs/bounds.md)."""

from typing import Literal

Form = Literal["printed", "repaired", "sharpened"]
FORMS: tuple[Form, ...] = ("printed", "repaired", "sharpened")

Constants = tuple[float, float]  # the paper's C and C′
