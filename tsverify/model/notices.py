"""Warnings about a study that can still be run."""

import functools
import logging


@functools.cache
def notify(message: str) -> None:
    """Give a warning once, however many points of a sweep call for it."""
    logging.getLogger("tsverify").warning(message)
