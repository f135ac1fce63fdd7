import gc

import pytest
from qgis.core import QgsProject, QgsVectorLayer
from qgis.PyQt import sip

import checkout


@pytest.fixture(scope="session", autouse=True)
def _plugin(qgis_app, qgis_canvas):
    # Unlike the desktop's, this canvas would draw in another thread while a project is being read, and crash.
    qgis_canvas.freeze()
    checkout.start_processing()
    yield
    # QGIS leaks the frames, and so the layers, of a refused run. One that outlives QGIS would crash Python.
    gc.collect()
    for leaked in gc.get_objects():
        if type(leaked) is QgsVectorLayer and not sip.isdeleted(leaked):
            sip.delete(leaked)


@pytest.fixture
def project():
    yield QgsProject.instance()
    QgsProject.instance().clear()
