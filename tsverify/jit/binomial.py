"""Exact binomial draws for up to 2⁵² trials, by splitting at an order statistic.

Binomial(n, p) counts how many of n uniforms lie under p. The r-th smallest of them is
B ~ Beta(r, n + 1 − r). If B ≤ p the count is r + Binomial(n − r, (p − B)/(1 − B)), and otherwise
it is r − 1 − Binomial(r − 1, (B − p)/B). With r near np, what is left has a mean near √(np), so
10¹⁵ trials take four steps. A small mean is finished by inversion.
"""

from tsverify.jit.beta import gamma, gamma_step
from tsverify.jit.elementary import exp, log
from tsverify.jit.kernels import inlined, outlined
from tsverify.jit.lanes import Lanes, any_lane, broadcast, where
from tsverify.jit.stream import Stream, uniform

_SMALL_MEAN = 16.0
_MOST_SUCCESSES = 100  # under a small mean, more have a chance below 1e-44


@inlined
def nearest_whole(x: Lanes) -> Lanes:
    """For 0 ≤ x ≤ 2⁵²."""
    return (x + 2.0**52) - 2.0**52


@inlined
def _by_inversion(stream: Stream, n: Lanes, p: Lanes) -> Lanes:
    q = 1.0 - p
    log_q = where(q < 1.0, log(q) * (p / (1.0 - q)), -p)  # ln(1 − p), without the rounding of q
    mass, odds, left, count = exp(n * log_q), p / q, uniform(stream), broadcast(0.0)
    for k in range(_MOST_SUCCESSES):
        left -= mass
        more = (left > 0.0) & (n > k)
        if not any_lane(more):
            break
        count += where(more, 1.0, 0.0)
        mass *= max(n - k, 0.0) * odds * (1.0 / (k + 1))
    return count


@outlined
def binomial(stream: Stream, n: Lanes, p: Lanes) -> Lanes:
    count, sign = broadcast(0.0), broadcast(1.0)  # the draw is count + sign · Binomial(n, p)
    while True:
        likely = p > 0.5
        count, sign = where(likely, count + sign * n, count), where(likely, -sign, sign)
        p = where(likely, 1.0 - p, p)
        large = n * p > _SMALL_MEAN
        if not any_lane(large):
            return count + sign * _by_inversion(stream, n, p)
        rank = where(large, nearest_whole(n * p), _SMALL_MEAN)
        rest = where(large, n + 1.0 - rank, _SMALL_MEAN)
        x, y = gamma(stream, rank, gamma_step(rank)), gamma(stream, rest, gamma_step(rest))
        split = x / (x + y)
        under = split <= p
        count += where(large, sign * where(under, rank, rank - 1.0), 0.0)
        sign = where(large & ~under, -sign, sign)
        n = where(large, where(under, rest, rank) - 1.0, n)
        p = where(large, abs(p - split) / where(under, 1.0 - split, split), p)
