"""A pytest plugin that keeps QGIS's profile out of the checkout. It must load before pytest-qgis starts QGIS."""

import tempfile
from pathlib import Path

import pytest


@pytest.hookimpl(wrapper=True)
def pytest_load_initial_conftests(early_config):
    """pytest-qgis puts the profile in pytest's root folder, and has no option for another place."""
    folder, root = tempfile.TemporaryDirectory(prefix="polsar-profile-"), early_config.rootpath
    early_config.add_cleanup(folder.cleanup)
    early_config._rootpath = Path(folder.name)
    try:
        return (yield)
    finally:
        early_config._rootpath = root
