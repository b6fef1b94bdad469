import pytest
from hypothesis import is_hypothesis_test

from tsverify.checks.engine.search import isolated_hypothesis


@pytest.fixture(autouse=True)
def examples_depend_on_the_seed_alone(request):
    """And not on which other tests this worker happened to run first."""
    if is_hypothesis_test(request.function):
        with isolated_hypothesis():
            yield
    else:
        yield
