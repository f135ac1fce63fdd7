import gc

import pytest

import checkout


@pytest.fixture(scope="session", autouse=True)
def _plugin(qgis_app):
    checkout.start_processing()
    yield
    # A layer that is collected after QGIS has shut down crashes Python.
    gc.collect()
