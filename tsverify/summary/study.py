"""A study's whole summary: summary.json, and what `bound --json` prints.

A plain study's one point has its keys at the top, beside the head's. A sweep has `points`.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, cast

from typing_extensions import ReadOnly, TypedDict

from tsverify.summary.measured import MeasuredPolicy
from tsverify.summary.theory import OUR_PROOF, Instance, OwnBound, Policy

Json = dict[str, Any]


class Head(TypedDict):
    format: ReadOnly[int]
    title: ReadOnly[str]
    description: ReadOnly[str | None]
    versions: ReadOnly[Mapping[str, str]]


class Point(TypedDict):
    swept: ReadOnly[NotRequired[Mapping[str, Any]]]
    label: ReadOnly[NotRequired[str]]
    horizon: ReadOnly[int]
    runs: ReadOnly[int]
    seed: ReadOnly[int]
    constants: ReadOnly[Sequence[float] | None]
    instance: ReadOnly[Instance]
    policies: ReadOnly[Sequence[Policy]]
    own_bounds: ReadOnly[Sequence[OwnBound]]


class MeasuredPoint(Point):
    policies: ReadOnly[Sequence[MeasuredPolicy]]


def as_summary(head: Head, points: Sequence[Point]) -> Json:
    return {**head, "points": list(points)} if "swept" in points[0] else {**head, **points[0]}


def head_of(summary: Mapping[str, Any]) -> Head:
    return cast(Head, summary)


def points_of(summary: Mapping[str, Any]) -> list[Point]:
    return [cast(Point, _upgraded(point)) for point in summary.get("points", [summary])]


def measured_points_of(summary: Mapping[str, Any]) -> list[MeasuredPoint]:
    """Empty if nothing was simulated."""
    points = points_of(summary)
    return cast(list[MeasuredPoint], points) if "regret" in points[0]["policies"][0] else []


def _upgraded(point: Mapping[str, Any]) -> Json:
    """Release 0.1 saved fewer keys. What it did save is left as it is."""
    return {"own_bounds": [], **point, "policies": list(map(_upgraded_policy, point["policies"]))}


def _upgraded_policy(policy: Mapping[str, Any]) -> Mapping[str, Any]:
    if "proven" in policy:
        return policy
    bound, proven = policy["bound"], []
    if bound and bound["applies"]:
        name = f"Theorem {bound['theorem']}, sharpened"
        proven = [{"form": "sharpened", "name": name, "source": OUR_PROOF, **bound["sharpened"]}]
    added = {"proven": proven, "inapplicable": [], "proven_curve": None}
    return {**policy, **added, "bound": bound and {"fault": "", "linear": None, **bound}}
