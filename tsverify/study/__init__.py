"""From a study's file to checked experiments: its keys, overrides and sweeps."""

from tsverify.study.study import Study as Study
