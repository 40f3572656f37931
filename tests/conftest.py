import os

# Tests run side by side on few cores, where BLAS threads would only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import signal

import pytest
from hypothesis import HealthCheck, settings

from support.data import breast_cancer
from support.services import Cluster

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_configure():
    """A shell's background jobs ignore Ctrl-C, and so would the commands that tests interrupt."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def cancer_csv(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "cancer.csv"
    breast_cancer().to_csv(path, index=False)
    return path


@pytest.fixture
def cluster(tmp_path):
    """Nothing runs until the test starts it."""
    with Cluster(tmp_path) as cluster:
        yield cluster


@pytest.fixture(scope="session")
def mixed_cluster(tmp_path_factory):
    """A client of two Newton and two gradient agents, for tests that do them no harm."""
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        yield cluster.start([1, 0.25, 1, 0.25])
