"""The hypotheses that the published bounds share."""

from collections.abc import Iterator

from tsverify.bounds.problem import Problem


def linear_in_unit_range(problem: Problem) -> Iterator[str]:
    instance = problem.instance
    if instance.outcomes.offset != 0:
        yield "The theorem is stated for outcomes in [0, 1], and these are not."
    if not instance.reward.linear:
        yield "This form of the theorem is for the linear reward."
