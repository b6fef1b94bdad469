import itertools

import numpy as np
import pytest
from scipy import stats
from support import assert_distributed, assert_frequency, assert_mean, draws, experiment

from tsverify.jit.arrays import unpack_masks
from tsverify.jit.block import Block
from tsverify.model.conditioning import conditional_means
from tsverify.model.outcomes.law import bernoulli_kappa_squared

MEANS = [0.1, -2.0, 0.5, 3.0]


def sampled(**table):
    outcomes = experiment(outcomes=table, policy="cucb").instance.outcomes
    block = Block.empty(4)
    block.stream.start(1, 0)
    block.chosen[:] = 255
    return outcomes, draws(block, outcomes.sampler(block), block.outcome, 5000)


@pytest.mark.parametrize("sign", [1, -1])
def test_bernoulli(sign):
    chances = np.array([0, 0.01, 0.6, 1])
    outcomes, x = sampled(kind="bernoulli", means=sign * chances)
    assert set(x.ravel()) == {0, sign}
    assert outcomes.offset == min(sign, 0)
    assert_frequency(np.abs(x).sum(axis=0), len(x), chances)


def test_losses_turns_positive_means_round():
    outcomes, _ = sampled(kind="bernoulli", means=[0, 0.25, 0.5, 1], losses=True)
    assert outcomes.means.tolist() == [0, -0.25, -0.5, -1]


@pytest.mark.parametrize("losses", [False, True])
@pytest.mark.parametrize("p", [[0.1, 0.5, 0.7, 0.95], [0.0, 1.0, 0.3, 0.6]])
def test_conditional_bernoulli_against_enumeration(p, losses):
    outcomes, x = sampled(kind="conditional-bernoulli", probabilities=p, total=2, losses=losses)
    vectors = np.array([b for b in itertools.product([0, 1], repeat=4) if sum(b) == 2])
    law = np.where(vectors, p, 1 - np.array(p)).prod(axis=1)
    law, vectors = law / law.sum(), vectors * (-1 if losses else 1)
    np.testing.assert_allclose(outcomes.means, law @ vectors, atol=1e-15)
    counts = (x[:, None] == vectors).all(axis=2).sum(axis=0)
    assert counts.sum() == len(x)
    assert_frequency(counts, len(x), law)


def test_conditional_means_survive_an_unlikely_total_and_keep_ties():
    means = conditional_means(np.tile([1e-3, 2e-3], 1000), 1900)
    assert means.sum() == pytest.approx(1900, rel=1e-11)
    assert len(set(means)) == 2


ROOT = np.array([[1, 0], [2, 1], [0, 0], [-1e-3, 3e-3]])


@pytest.mark.parametrize(
    ("keys", "covariance"),
    [
        ({}, np.eye(4)),
        ({"covariance": [0, 1, 4, 9]}, np.diag([0, 1, 4, 9])),
        ({"covariance": ROOT @ ROOT.T}, ROOT @ ROOT.T),
        *(({"correlation": c}, (1 - c) * np.eye(4) + c) for c in (-1 / 3, -0.1, 0.4, 1)),
    ],
)
def test_gaussian(keys, covariance):
    _, x = sampled(kind="gaussian", means=MEANS, **keys)
    centred = x - MEANS
    assert_mean(centred, 0)
    assert_mean(centred[:, :, None] * centred[:, None, :], covariance)
    assert_distributed(centred[:, 1], stats.norm(0, np.sqrt(covariance[1, 1])).cdf)
    values, vectors = np.linalg.eigh(covariance)
    assert np.abs(centred @ vectors[:, values < 1e-12]).max(initial=0) < 1e-9


def test_gaussian_arms_that_share_normals_stay_independent_within_each_run():
    outcomes = experiment(
        outcomes={"kind": "gaussian", "means": 0}, policy="cucb"
    ).instance.outcomes
    block = Block.empty(4)
    block.stream.start(1, 0)
    block.chosen[:] = 0b00001111, 0b00110000, 0b11100001, 0b11011110
    x = draws(block, outcomes.sampler(block), block.outcome, 20_000).reshape(-1, 8, 4)
    seen = x[:, unpack_masks(block.chosen).T]
    assert_mean(seen[:, :, None] * seen[:, None, :], np.eye(seen.shape[1]))


def test_beta():
    _, x = sampled(kind="beta", means=[0, 0.2, 0.7, 1], concentration=[2, 0.5, 10, 2])
    assert np.all(x[:, [0, 3]] == [0, 1])
    assert_distributed(x[:, 1], stats.beta(0.1, 0.4).cdf)
    assert_distributed(x[:, 2], stats.beta(7, 3).cdf)


def test_two_point():
    outcomes, x = sampled(kind="two-point", low=-3, high=1, low_chance=[0, 0.1, 0.5, 1])
    assert_frequency((x == -3).sum(axis=0), len(x), np.array([0, 0.1, 0.5, 1]))
    assert_mean(x, outcomes.means)


@pytest.mark.parametrize("p", [1e-17, 0.01, 0.3, 0.5, 0.9])
def test_bernoulli_variance_proxy_is_the_least_one(p):
    slopes = np.linspace(-100, 100, 200_000)
    log_mgf = np.log1p(p * np.expm1(slopes)) - slopes * p
    least = (2 * log_mgf / slopes**2).max()
    assert bernoulli_kappa_squared(np.array([p]))[0] == pytest.approx(least, rel=1e-5)
