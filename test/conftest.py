"""Settings for the whole suite. Its folder is on the path, so tests import `support.x`."""

import pytest
from hypothesis import settings

# The same examples on every run, and no verdict that depends on how busy the machine is.
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


@pytest.fixture
def first_patrol_only(monkeypatch):
    """Ends each search at its first patrol, for a test that is not about coverage. The search for
    better ones costs several times as much."""
    from persistcov_ros.planning.strategies.patrol import dispatcher

    def shortened(*arguments, search=dispatcher.remembered_search):
        for step in search(*arguments):
            yield step
            if isinstance(step, dispatcher.Patrol):
                return

    monkeypatch.setattr(dispatcher, "remembered_search", shortened)


SLOW_FOLDERS = ("sim", "benchmarks", "planning", "cli", "release")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Flights of the graph mostly wait, so one worker takes them all in turn, from the start.
    The other workers take a file at a time, the slow ones first."""

    def turn(item):
        folder = item.path.relative_to(config.rootpath).parts[1]
        return not item.get_closest_marker("graph"), folder not in SLOW_FOLDERS

    items.sort(key=turn)
    for item in items:
        group = "graph" if item.get_closest_marker("graph") else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))
