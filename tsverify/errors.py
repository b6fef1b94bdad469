"""The errors that a user can act on. The command line prints them without a traceback."""


class InputError(ValueError):
    """Bad input. The message names the file or key, the cause and the fix."""


class PluginError(InputError):
    """A user's own policy, oracle, outcome law or reward is at fault."""


class ClusterError(RuntimeError):
    """The Dask cluster was lost during a run."""
