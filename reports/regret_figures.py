"""Figures of regret: over time, beside the bounds, and against a swept parameter."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from tsverify.model.tables import Json
from tsverify.reports.document import Picture
from tsverify.reports.style import GREY, Style, label_axes, line, sheet, shortened, styles

_PANELS = 12
_SERIES = 4
_MEAN = "Mean regret, with a 95% interval for the mean"
_SPREAD = "the median run, with the band from the 10th to the 90th percentile of runs"


def _floats(values: list[float | None]) -> np.ndarray:
    return np.array(values, float)


def _styled(point: Json) -> Iterator[tuple[Json, Style]]:
    return zip(point["policies"], styles(point["policies"]), strict=True)


def _draw_mean(axes: Any, policy: Json, style: Style, *, log: bool = False) -> None:
    regret = policy["regret"]
    t, mean, half = regret["t"], _floats(regret["mean"]), _floats(regret["half_width"])
    if log:
        mean[mean <= 0] = np.nan
        half[half >= mean] = np.nan
    axes.plot(t, mean, gid=policy["label"], **(line(style) if len(t) > 1 else style))
    axes.fill_between(t, mean - half, mean + half, color=style["color"], alpha=0.2, linewidth=0)


def _draw_means(axes: Any, point: Json) -> None:
    for policy, style in _styled(point):
        _draw_mean(axes, policy, style)


def _draw_spread(axes: Any, point: Json) -> None:
    for policy, style in _styled(point):
        t, (low, median, high) = policy["regret"]["t"], policy["regret"]["quantiles"].values()
        axes.plot(t, median, gid=policy["label"], **line(style))
        axes.fill_between(t, low, high, color=style["color"], alpha=0.13, linewidth=0)


def _draw_floor(axes: Any, point: Json) -> None:
    """Only its slope means anything, so it is drawn as a short piece rising from the axis."""
    rate, horizon = point["instance"]["floor"]["rate"], point["horizon"]
    if rate and horizon >= 100:
        label = "slope of the asymptotic floor"
        axes.plot([horizon / 10, horizon], [0, rate * math.log(10)], color=GREY, lw=2.5, gid=label)


def regret_figure(point: Json) -> Picture:
    with sheet(2) as page:
        mean, spread = page.panels
        _draw_means(mean, point)
        label_axes(mean, "round t", "mean regret")
        _draw_spread(spread, point)
        _draw_floor(spread, point)
        label_axes(spread, "round t (log scale)", "regret of single runs", xlog=True)
        return page.picture("regret", f"{_MEAN} (left), and {_SPREAD} (right).")


def _draw_bounds(axes: Any, point: Json, policy: Json) -> None:
    curves = (policy["bound"] or {}).get("leading_curves", {})
    shown = {"printed": ((0, (5, 2)), "#000000"), "sharpened": ("-", "#000000")}
    for form, (dashes, ink) in shown.items():
        if any(curves.get(form, ())):
            label = f"{form} leading term"
            axes.plot(curves["t"], curves[form], linestyle=dashes, color=ink, lw=1.1, gid=label)
    own_bounds = [own for own in point["own_bounds"] if own["policy"] in (None, policy["label"])]
    for own, marker in zip(own_bounds, "os^vD" * len(own_bounds), strict=False):
        style = {"color": "#AA4499", "lw": 1.1, "marker": marker, "markersize": 3, "markevery": 0.1}
        axes.plot(own["t"], _floats(own["values"]), gid=own["label"], **style)
    if delta_max := point["instance"]["delta_max"]:
        t = _floats([1, point["horizon"]])
        axes.plot(t, t * delta_max, color=GREY, linestyle=":", gid="trivial bound t·Δ_max")


def bounds_figure(point: Json) -> Picture | None:
    owned = {own["policy"] for own in point["own_bounds"]}
    shown = [
        (k, policy)
        for k, policy in enumerate(point["policies"])
        if policy["bound"] or owned & {None, policy["label"]}
    ]
    if not shown or not point["instance"]["delta_max"]:
        return None
    with sheet(len(shown), height=3.1) as page:
        for axes, (k, policy) in zip(page.panels, shown, strict=True):
            _draw_mean(axes, policy, styles(point["policies"])[k], log=True)
            _draw_bounds(axes, point, policy)
            label_axes(axes, "horizon t (log scale)", "regret (log scale)", xlog=True, ylog=True)
            axes.set_title(_bound_title(policy))
        caption = (
            "Mean regret beside the bounds' leading terms, each taken at horizon t. A leading term "
            "alone is not a bound: the tables give the rest."
        )
        return page.picture("bounds", caption)


def _bound_title(policy: Json) -> str:
    title, bound = shortened(policy["label"]), policy["bound"]
    if bound is None:
        return title
    return f"{title}\nTheorem {bound['theorem']}" + ("" if bound["applies"] else " does not apply")


def panel_figures(
    points: list[Json], name: str, *, spread: bool, heading: str = ""
) -> list[Picture]:
    """One panel for each point of a sweep."""
    pictures = []
    for start in range(0, len(points), _PANELS):
        some = points[start : start + _PANELS]
        columns = 3 if len(some) % 3 == 0 or len(some) > 8 else 2
        with sheet(len(some), columns, height=2.4 if len(some) > 2 else 2.9) as page:
            for axes, point in zip(page.panels, some, strict=True):
                (_draw_spread if spread else _draw_means)(axes, point)
                label_axes(axes, "round t", "regret of single runs" if spread else "mean regret")
                axes.set_title(shortened(point.get("label", "")))
            suffix = f"-{start // _PANELS + 1}" if start else ""
            caption = f"The spread over runs: {_SPREAD}." if spread else f"{_MEAN}."
            pictures.append(page.picture(name + suffix, caption, heading))
    return pictures


def _series(points: list[Json]) -> tuple[str, dict[str, list[Json]]]:
    """The key on the horizontal axis, and the points by the values of the keys that cross it."""
    key, *others = points[0]["swept"]
    if len({repr(point["swept"][key]) for point in points}) == len(points):
        return key, {"": points}
    series = defaultdict(list)
    for point in points:
        series[", ".join(f"{other} = {point['swept'][other]}" for other in others)].append(point)
    return key, series


def _positions(values: list[Any]) -> tuple[list[float], bool]:
    """Where the values stand on the axis, and whether that should be logarithmic."""
    if all(isinstance(value, int | float) and not isinstance(value, bool) for value in values):
        return values, 0 < 15 * min(values) <= max(values)
    return list(range(len(values))), False


def _mark_values(axes: Any, x: list[float], values: list[Any]) -> None:
    if x != values or (len(x) <= 8 and all(isinstance(value, int) for value in values)):
        step = -(-len(x) // 8)
        axes.set_xticks(x[::step], [shortened(str(value), 12) for value in values[::step]])


def _draw_against(axes: Any, bounds_axes: Any, x: list[float], points: list[Json]) -> None:
    order = np.argsort(x)
    x, points = [x[k] for k in order], [points[k] for k in order]
    for k, (first, style) in enumerate(_styled(points[0])):
        policies = [point["policies"][k] for point in points if k < len(point["policies"])]
        if len(policies) < len(points):
            continue
        mean, low, high = (
            _floats([p["regret"]["final"][e] for p in policies]) for e in ("mean", "low", "high")
        )
        same = all(policy["label"] == first["label"] for policy in policies)
        axes.plot(x, mean, markersize=4, gid=first["label"] if same else f"policy.{k}", **style)
        axes.vlines(x, np.where(low > 0, low, mean), high, color=style["color"], lw=1)
        if bounds_axes and first["bound"]:
            bounds = [policy["bound"] or {} for policy in policies]
            leading = _floats([bound.get("printed_leading") or None for bound in bounds])
            applies = np.array([bool(bound.get("applies")) for bound in bounds])
            bounds_axes.plot(x, leading, markersize=4, markerfacecolor="white", **style)
            bounds_axes.plot(
                np.array(x)[applies], leading[applies], markersize=4, **style | {"linestyle": ""}
            )


def parameter_figures(points: list[Json], name: str) -> list[Picture]:
    key, series = _series(points)
    has_bounds = any(policy["bound"] for policy in points[0]["policies"])
    pictures: list[Picture] = []
    groups = list(series.items())
    for start in range(0, len(groups), _SERIES):
        some = groups[start : start + _SERIES]
        with sheet(len(some) * (1 + has_bounds)) as page:
            panels = iter(page.panels)
            for title, members in some:
                pair = [next(panels) for _ in range(1 + has_bounds)]
                values = [point["swept"][key] for point in members]
                x, xlog = _positions(values)
                _draw_against(pair[0], pair[1] if has_bounds else None, x, members)
                for axes, label in zip(
                    pair, ("mean regret at T", "printed leading term"), strict=False
                ):
                    label_axes(axes, shortened(key), f"{label} (log scale)", xlog=xlog, ylog=True)
                    _mark_values(axes, x, values)
                    axes.set_title(shortened(title))
            caption = "Regret at the horizon, with 95% intervals, against the swept value."
            caption += (
                " Right: the printed leading term; hollow where the theorem does not apply."
                * has_bounds
            )
            pictures.append(
                page.picture(name + (f"-{len(pictures) + 1}" if start else ""), caption)
            )
    return pictures
