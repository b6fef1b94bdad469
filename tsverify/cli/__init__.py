"""The command line."""

from tsverify.cli.process import main as main
