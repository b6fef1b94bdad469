"""search.json: how near regret came to a bound, before and after the search."""

from collections.abc import Mapping

from typing_extensions import ReadOnly, TypedDict

from tsverify.summary.measured import Estimate


class Search(TypedDict):
    format: ReadOnly[int]
    versions: ReadOnly[Mapping[str, str]]
    policy: ReadOnly[str]
    form: ReadOnly[str]
    instances_tried: ReadOnly[int]
    seed: ReadOnly[int]
    runs: ReadOnly[int]
    start: ReadOnly[Estimate]
    worst: ReadOnly[Estimate]
    worst_when_chosen: ReadOnly[float]
