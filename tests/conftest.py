import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the test processes already fill the cores

import pytest
from helpers import SHARED
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def new_cache_home(pytestconfig, tmp_path_factory):
    """Makes empty caches that share only compiled kernels. `pytest --cache-clear` drops those."""
    kept = getattr(pytestconfig, "cache", None)
    kernels = kept.mkdir("kernels") if kept else tmp_path_factory.mktemp("kernels")

    def make():
        home = tmp_path_factory.mktemp("cache")
        (home / "pta-ringdown").mkdir()
        (home / "pta-ringdown" / "kernels").symlink_to(kernels)
        return str(home)

    # Fixtures that outlive a test must not reach the user's cache either.
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", make())
        yield make


@pytest.fixture(autouse=True)
def private_cache(new_cache_home, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", new_cache_home())


@pytest.fixture
def shared():
    """Outside data, which the repository does not carry."""

    def find(name):
        if not (SHARED / name).exists():
            pytest.skip(f"needs {name} in a folder `shared` beside the checkout")
        return SHARED / name

    return find


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # Tests that compile the same kernels share a process.
    for item in items:
        if not item.get_closest_marker("xdist_group"):
            item.add_marker(pytest.mark.xdist_group("library"))
