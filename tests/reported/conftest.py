import pytest
from reported.written import Report


@pytest.fixture(
    scope="session", params=["losses", pytest.param("correlation", marks=pytest.mark.deep)]
)
def report(request, tmp_path_factory):
    return Report(request.param, tmp_path_factory.mktemp("report"))


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    return Report("sweep", tmp_path_factory.mktemp("sweep"))


@pytest.fixture(scope="session")
def traps(tmp_path_factory):
    return Report("traps", tmp_path_factory.mktemp("traps"))
