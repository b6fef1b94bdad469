"""Study files: bad input is refused with its cause, and untidy input reads like tidy input."""

import math

import networkx as nx
import numpy as np
import pytest
import tomli_w
from support import SMALL, experiment, study

import tsverify
from tsverify import InputError, Study
from tsverify.study.overrides import parse_assignment
from tsverify.study.shipped import shipped_path, shipped_studies
from tsverify.study.study import experiments

MEANS = SMALL["outcomes"]["means"]


def bernoulli(means):
    return {"outcomes": {"kind": "bernoulli", "means": means}}


def gaussian(**keys):
    return {"outcomes": {"kind": "gaussian", "means": MEANS} | keys, "policy": "cts-gaussian"}


def paths(edges, source="a", target="d", graph=nx.DiGraph):
    table = {"kind": "paths", "graph": graph(edges), "source": source, "target": target}
    return {"actions": table}


LINE = ["ab", "bc", "cd", "ad"]
BAD = [
    ({"horizn": 5}, "Did you mean 'horizon'"),
    ({"horizon": None}, "'horizon' is missing"),
    ({"horizon": 0}, "horizon is 0"),
    ({"horizon": 10.5}, "whole number"),
    ({"horizon": True}, "not true or false"),
    ({"horizon": "10.000"}, "without separators"),
    ({"horizon": math.inf}, "whole number"),
    ({"runs": 10**9}, "runs is"),
    ({"seed": -1}, "seed is -1"),
    ({"title": "a\0b"}, "control characters"),
    ({"C": 1}, "both C and C_prime"),
    ({"policy": []}, r"no \[\[policy\]\]"),
    ({"actions": "m-sets"}, "expected a table"),
    ({"actions": {"n": 4}}, "'kind' is missing"),
    ({"actions": {"kind": "msets"}}, "Did you mean 'm-sets'"),
    ({"actions": {"kind": "m-sets", "n": 4, "m": 5}}, "m = 5 is more than n = 4"),
    ({"actions": {"kind": "m-sets", "n": 10**9, "m": 5}}, "n is 1000000000"),
    ({"actions": {"kind": "partition", "n": 4, "m": 3}}, "does not divide"),
    ({"actions": {"kind": "explicit", "n": 4, "sets": [[0, 4]]}}, "arms run from 0 to 3"),
    ({"actions": {"kind": "explicit", "n": 4, "sets": [[0, 0]]}}, "an arm twice"),
    ({"actions": {"kind": "explicit", "n": 4, "sets": [[]]}}, "is empty"),
    (paths(LINE, "d", "a"), "unreachable"),
    (paths(LINE, "a", "a"), "two different nodes"),
    (paths(LINE, "a", "z"), "target: .*no node 'z'"),
    (paths(["ab", "bc", "ca", "bd", "cd"], graph=nx.Graph) | bernoulli(0.5), "Use losses"),
    (bernoulli([0.1, math.nan, 0.2, 0.3]), r"means: \[1\] is nan"),
    (bernoulli([0.1, 0.2]), "2 entries, but there are 4 arms"),
    (bernoulli([0.1, 1.2, 0.2, 0.3]), r"means\[1\] is 1.2, out of range"),
    (bernoulli([0.1, -0.2, 0.2, 0.3]), r"means\[1\] is -0.2, out of range"),
    (bernoulli([0.1, "0,2", 0.2, 0.3]), r"\[1\] is '0,2'"),
    (bernoulli([0.1, True, 0.2, 0.3]), r"\[1\] is True"),
    (bernoulli("0.1,0.2,0.3,0.4"), "a list as"),
    (
        gaussian(covariance=1) | {"policy": {"kind": "cts-gaussian", "D": {"law": "uniform"}}},
        "'seed' is missing",
    ),
    (bernoulli("missing.csv"), "missing.csv"),
    (bernoulli({"law": "unifrom"}), "Did you mean 'uniform'"),
    (bernoulli({"law": "edge-weights"}), "needs a graph"),
    (gaussian(covariance=2 - np.eye(4)), "not positive semi-definite"),
    (gaussian(covariance=np.triu(np.ones((4, 4)))), "not symmetric"),
    (gaussian(covariance=np.eye(3)), "shape"),
    (gaussian(covariance=[1, 1, -1, 1]), "cannot be negative"),
    (gaussian(correlation=-0.5), "not positive semi-definite"),
    (gaussian(correlation=0.1, covariance=1), "Keep one"),
    (gaussian() | {"policy": "cts-beta"}, "Use cts-gaussian"),
    (gaussian() | {"policy": "cucb-kl"}, "Use cucb"),
    (gaussian() | {"reward": "at-least-one", "policy": "escb"}, "linear reward"),
    (
        {"outcomes": {"kind": "conditional-bernoulli", "probabilities": 0.5, "total": 5}},
        "cannot occur",
    ),
    ({"policy": {"kind": "cts-gaussian", "bta": 2}}, "policy.0: .*Did you mean 'beta'"),
    ({"policy": {"kind": "cts-gaussian", "beta": 0}}, "beta is 0"),
    ({"policy": {"kind": "cts-gaussian", "D": "covarience"}}, "Did you mean 'covariance'"),
    ({"policy": {"kind": "cucb", "mean_range": [1, 0]}}, "low < high"),
    ({"policy": {"kind": "cucb", "exploration": "ln"}}, "Known: paper, log"),
    ({"policy": [{"kind": "cucb", "label": "x"}] * 2}, "two policies have the label"),
    (
        {"actions": {"kind": "matching", "size": 20}, "policy": "escb"} | bernoulli(0.5),
        "too many to list",
    ),
    ({"actions": {"kind": "matching", "left": 2, "right": 2}}, "fit the kind 'bipartite-matching'"),
    ({"sweep": {"m": [1, 9]}}, "at m = 9"),
    ({"sweep": {"gamma": [1]}}, "unknown key 'gamma'"),
    ({"sweep": {"m": [1], "actions.m": [2]}}, "the same key"),
    ({"sweep": {"m": 2}}, "give a list"),
    ({"sweep": {"m": [1, 2], "seed": [1], "together": True}}, "equally long"),
    ({"sweep": {"m": [1] * 100, "seed": list(range(100))}}, "the limit is"),
]


@pytest.mark.parametrize(("changes", "message"), BAD, ids=[message for _, message in BAD])
def test_bad_input_names_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        study(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"epsilon": 0.9}, "not admissible"),
        (bernoulli([1e-110, 0, 0, 0]), "too small to evaluate"),
        (gaussian(means=[-1e15, 0.1, 0.5, 0.9]), "would hide real gaps"),
        ({"horizon": 1e16}, "the most that can be simulated"),
        ({"runs": 10**7, "horizon": 10**9}, "GiB"),
        ({"policy": {"kind": "cts-gaussian", "D": "negative-dependence"}}, "not defined"),
    ],
)
def test_what_needs_the_theory_is_refused_before_anything_is_written(changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        tsverify.run(study(**changes), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_untidy_study_reads_like_a_tidy_one(tmp_path, encoding):
    (tmp_path / "means.csv").write_text("Means\r\n\r\n0,9;0,7;0,4;0,1\r\n", encoding)
    untidy = SMALL | bernoulli("means.csv") | {"horizon": 3e2, "runs": "12", "title": "t"}
    untidy |= {"policy": [{"kind": "CTS-Beta"}], "actions": {"kind": "M_Sets", "n": 4.0, "m": 2}}
    (tmp_path / "s.toml").write_text(tomli_w.dumps(untidy), encoding, newline="\r\n")
    assert experiments(Study.load(tmp_path / "s.toml"))[0].table() == experiment(title="t").table()


def test_files_supply_a_graph_its_means_and_a_covariance(tmp_path):
    (tmp_path / "g.csv").write_text("from,to,weight\na,b,2\na,b,4\nb,c,1\nb,b,1\nb,d,3\n")
    np.save(tmp_path / "c.npy", np.eye(5) + 1)
    actions = {"kind": "paths", "graph": "g.csv", "source": "a", "target": "c", "directed": False}
    outcomes = {
        "kind": "gaussian",
        "means": {"law": "edge-weights", "divide_by": -1},
        "covariance": "c.npy",
    }
    tables = SMALL | {"actions": actions, "outcomes": outcomes, "policy": ["cts-gaussian"]}
    (tmp_path / "s.toml").write_text(tomli_w.dumps(tables))
    summary = tsverify.bound(Study.load(tmp_path / "s.toml"))
    assert summary["instance"]["arm_gaps"] == [None, 2, 2, None, None]
    assert summary["policies"][0]["D"][:3] == [3, 3, 3]
    notes = " ".join(summary["instance"]["notes"])
    assert "Loops: 1" in notes
    assert "no path, loops apart: 1" in notes


@pytest.mark.parametrize("name", shipped_studies())
def test_a_shipped_study_builds_and_survives_being_written_out(name):
    for built in experiments(Study.load(shipped_path(name))):
        assert experiments(Study(**built.table()))[0].table() == built.table()


def test_numpy_values_and_names_are_taken_in_python():
    actions = {"kind": "explicit", "n": np.int64(4), "sets": [np.array([0, 1]), {2}, range(3, 4)]}
    narrow = bernoulli(np.array([0.1, 0.2, 0.3, 0], np.float32))
    assert tsverify.bound(study(actions=actions, **narrow))["instance"]["delta_min"] == 0.3
    assert tsverify.bound("m-sets") == tsverify.bound(shipped_path("m-sets"))


def test_an_unnamed_id_column_is_not_taken_for_nodes(tmp_path):
    (tmp_path / "g.csv").write_text("segment,a,b,weight\n1,1,2,.5\n2,2,4,.4\n3,1,4,.7\n4,1,3,.1\n")
    actions = {
        "kind": "paths",
        "graph": tmp_path / "g.csv",
        "source": 1,
        "target": 4,
        "directed": True,
    }
    with pytest.raises(InputError, match="State the source and target columns"):
        study(actions=actions)


def test_policies_of_one_kind_are_told_apart():
    policies = [{"kind": "cts-gaussian", "beta": b} for b in (1, 2)] + ["cucb", "cucb"]
    labels = [policy.label for policy in experiment(policy=policies).policies]
    assert labels == ["CTS-Gaussian (beta = 1.0)", "CTS-Gaussian (beta = 2.0)", "CUCB", "CUCB #4"]


def test_a_sweep_is_a_grid_or_goes_together():
    policies = ["cts-gaussian", "cucb", "clip-cts-gaussian"]
    sweep = {"actions": {"m": [1, 3]}, "β": {"start": 1.1, "stop": 1.3, "count": 3}}
    points = experiments(study(policy=policies, sweep=sweep))
    found = [(p.instance.space.m, p.policies[0].beta, p.policies[2].beta) for p in points]
    assert found == [(m, beta, beta) for m in (1, 3) for beta in (1.1, 1.2, 1.3)]
    sweep = {"n": [2, 4], "gap": [0.1, 0.5], "together": True}
    points = experiments(study(sweep=sweep, **bernoulli({"law": "gap", "best": 1, "gap": 0})))
    assert [p.instance.means.tolist() for p in points] == [[1, 1], [1, 1, 0.5, 0.5]]


def test_means_are_drawn_from_their_own_seed_or_the_studys():
    def means(study_seed, **law):
        return experiment(
            seed=study_seed, **bernoulli({"law": "uniform"} | law)
        ).instance.means.tolist()

    assert means(1, seed=5) == np.random.default_rng(5).random(4).tolist() == means(5) != means(6)


def test_set_overrides_a_key_and_pins_a_swept_one():
    words = "outcomes.correlation=0.3", "policy.1.beta=2", "T=1e3", "title=Some words"
    (point,) = experiments(Study.load(shipped_path("figure-2"), dict(map(parse_assignment, words))))
    assert (point.swept, point.instance.outcomes.correlation) == ({}, 0.3)
    assert [policy.beta for policy in point.policies[:2]] == [1, 2]
    assert (point.settings.horizon, point.settings.title) == (1000, "Some words")
    assert len(experiments(Study.load(shipped_path("figure-2"), {"sweep.c": [0, 1]}))) == 2
    with pytest.raises(InputError, match="only some"):
        Study.load(shipped_path("figure-2"), {"sweep.beta": [1, 2], "policy.0.beta": 3})
