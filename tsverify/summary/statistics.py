"""What the runs show of a user's own event or statistic."""

from collections.abc import Sequence

from typing_extensions import ReadOnly, TypedDict


class Series(TypedDict):
    """At each checkpoint, a mean over runs with its 95% interval, and the user's curve.

    An interval is None where the runs show no spread, and a curve where it is not defined.
    """

    mean: ReadOnly[Sequence[float]]
    low: ReadOnly[Sequence[float | None]]
    high: ReadOnly[Sequence[float | None]]
    curve: ReadOnly[Sequence[float | None] | None]


class Statistic(TypedDict):
    label: ReadOnly[str]
    is_event: ReadOnly[bool]
    t: ReadOnly[Sequence[int]]
    value: ReadOnly[Series]  # in round t alone
    sum: ReadOnly[Series]  # over the rounds up to t
