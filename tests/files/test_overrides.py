"""`--set` reaches a file's layout, and a sweep reads each file once."""

import logging

from tsverify import Study
from tsverify.study.study import experiments

STUDY = """
horizon = 10
policy = "cucb"
actions = { kind = "paths", graph = "g.csv", source = 0, target = 2, directed = true }
outcomes = { kind = "gaussian", means = "m.csv" }
sweep = { seed = [1, 2, 3] }
"""


def test_layouts_are_set_and_files_are_read_once(saved, caplog):
    saved("0,1\n0,1\n1,2\n", "g.csv")
    saved("a,b\n5,0.5\n7,0.25\n", "m.csv")
    with caplog.at_level(logging.INFO, "tsverify"):
        study = Study.load(saved(STUDY, "s.toml"), {"graph.header": True, "means.columns": "b"})
    assert [point.instance.means.tolist() for point in experiments(study)] == [[0.5, 0.25]] * 3
    assert len(caplog.messages) == 2
