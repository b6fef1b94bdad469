"""The command line."""

from tsverify.cli.commands import main as main
