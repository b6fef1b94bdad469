"""The moment bound on a Beta sample that Lemma 2's proof cites, and the one that it uses."""

from dataclasses import replace
from typing import Any

import mpmath as mp
from hypothesis import strategies as st

from tsverify.checks.engine.statement import Case, claim


@st.composite
def _cases(draw: st.DrawFn) -> Case:
    plays = draw(st.integers(1, 8) | st.integers(1, 1000))
    return {
        "plays": plays,
        "successes": draw(st.integers(0, plays) | st.sampled_from([0, plays // 2, plays])),
        "z": draw(st.floats(0.01, 12)) * draw(st.sampled_from([1, -1])),
    }


@claim(
    "beta-sub-gaussian",
    _cases(),
    examples=[{"plays": n, "successes": n // 2, "z": 0.1} for n in (2, 100, 10_000)],
    budget=200,
    title="A Beta sample is sub-Gaussian",
    statement=r"\ln E\,e^{\lambda(\theta-E\theta)}\le\frac{\lambda^2}{8N}",
    hypotheses="θ ~ Beta(S + 1, N − S + 1) and N ≥ 1.",
    method="The moment generating function as a confluent hypergeometric function in mpmath, for "
    "N up to 10,000 and λ = 2z√N with |z| up to 12.",
)
def printed(
    plays: int,
    successes: int,
    z: float,
    *,
    empirical_centre: bool = False,
    both_signs: bool = False,
    denominator: float = 8,
) -> Any:
    if not 0 <= successes <= plays or plays < 1:
        return None
    with mp.extradps(15):  # the logarithm is of a number near 1
        a, total = mp.mpf(successes + 1), plays + 2
        centre = mp.mpf(successes) / plays if empirical_centre else a / total
        strength = 2 * z * mp.sqrt(plays)
        tilts = [strength, -strength] if both_signs else [strength]
        moments = [mp.hyp1f1(a, total, tilt) * mp.exp(-tilt * centre) for tilt in tilts]
        return mp.log(mp.fsum(moments) / len(tilts)), strength**2 / (denominator * plays)


centre = replace(
    printed.varied(empirical_centre=True, both_signs=True),
    id="beta-sub-gaussian-centre",
    title="The same bound about the empirical mean, as Lemma 2's proof uses it",
    statement=r"\ln E\cosh\lambda(\theta-S/N)\le\frac{\lambda^2}{8N}",
    note="This does not follow from the cited fact, since Eθ = (S + 1)/(N + 2), and it fails for "
    "one sign of λ alone.",
)
