import pytest
from reported.written import WRITTEN, Report


@pytest.fixture(
    scope="session", params=["losses", pytest.param("correlation", marks=pytest.mark.deep)]
)
def report(request, tmp_path_factory):
    return Report(WRITTEN[request.param], tmp_path_factory.mktemp("report"))


@pytest.fixture(scope="session")
def sweep(tmp_path_factory):
    return Report(WRITTEN["sweep"], tmp_path_factory.mktemp("sweep"))
