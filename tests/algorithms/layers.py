"""Making layers, running algorithms through Processing, and reading what comes back."""

import importlib
import re
import time
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal, osr
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCoordinateTransformContext,
    QgsDistanceArea,
    QgsFeature,
    QgsGeometry,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsVectorLayer,
)

from examples import shared
from halton_sampling.algorithms.support.running.compat import plain

gdal.UseExceptions()
# A corner in the South Island, in NZTM.
X, Y = 1_500_000, 5_200_000
_TYPES = {int: "long", float: "double", str: "string"}


def layer(geometries, crs="EPSG:2193", kind=None, **columns):
    """From WKT, shapely geometries or (x, y) pairs."""
    texts = [
        each if each is None or isinstance(each, str) else getattr(each, "wkt", None) or f"POINT({each[0]} {each[1]})"
        for each in geometries
    ]
    shapes = [QgsGeometry.fromWkt(text) if text else QgsGeometry() for text in texts]
    kind = kind or texts[0].split("(")[0].replace(" ", "")
    columns = {name: np.asarray(values, object).tolist() for name, values in columns.items()}
    types = {name: next((type(each) for each in values if each is not None), str) for name, values in columns.items()}
    made = QgsVectorLayer(
        f"{kind}?crs=EPSG:4326" + "".join(f"&field={name}:{_TYPES[types[name]]}" for name in columns), "test", "memory"
    )
    made.setCrs(QgsCoordinateReferenceSystem(crs))
    features = [QgsFeature(made.fields()) for _ in shapes]
    for row, (feature, shape) in enumerate(zip(features, shapes)):
        feature.setGeometry(shape)
        feature.setAttributes([values[row] for values in columns.values()])
    assert made.dataProvider().addFeatures(features)[0]
    made.updateExtents()
    return made


def rectangle(xmin, ymin, xmax, ymax):
    return f"POLYGON(({xmin} {ymin},{xmax} {ymin},{xmax} {ymax},{xmin} {ymax},{xmin} {ymin}))"


def plot(left, bottom, right, top):
    """A rectangle in kilometres from the corner."""
    return rectangle(X + 1000 * left, Y + 1000 * bottom, X + 1000 * right, Y + 1000 * top)


def raster(path, values, bounds, epsg=2193, nodata=None, kind=gdal.GDT_Float32):
    values = np.asarray(values, float)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), *values.shape[::-1], 1, kind)
    xmin, ymin, xmax, ymax = bounds
    dataset.SetGeoTransform([xmin, (xmax - xmin) / values.shape[1], 0, ymax, 0, (ymin - ymax) / values.shape[0]])
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(epsg)
    dataset.SetProjection(crs.ExportToWkt())
    dataset.GetRasterBand(1).WriteRaster(0, 0, *values.shape[::-1], values.tobytes(), buf_type=gdal.GDT_Float64)
    if nodata is not None:
        dataset.GetRasterBand(1).SetNoDataValue(nodata)
    dataset.FlushCache()
    return str(path)


def real(name):
    return QgsVectorLayer(str(shared(f"data/{name}.gpkg")), name)


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.infos, self.warnings = [], []

    def pushInfo(self, message):
        self.infos.append(message)

    def pushWarning(self, message):
        self.warnings.append(message)

    def reportError(self, message, fatalError=False):
        self.warnings.append(message)


class Table:
    """A layer's columns, by name."""

    def __init__(self, source):
        self.layer = QgsVectorLayer(str(source)) if not isinstance(source, QgsVectorLayer) else source
        assert self.layer.isValid()
        self.features, self.names = list(self.layer.getFeatures()), self.layer.fields().names()

    def __len__(self):
        return len(self.features)

    def __getitem__(self, name):
        return [plain(feature[name]) for feature in self.features]

    def array(self, name):
        return np.array(self[name], float)

    def rows(self):
        return [dict(zip(self.names, map(plain, feature.attributes()))) for feature in self.features]

    @property
    def geometries(self):
        return [feature.geometry() for feature in self.features]

    @property
    def xy(self):
        return np.array([(each.asPoint().x(), each.asPoint().y()) for each in self.geometries])


class Result(Table):
    """The main output, with the other results and the log."""

    def __init__(self, results, log):
        if results.get("OUTPUT") is not None and not Path(str(results["OUTPUT"])).is_dir():
            super().__init__(results["OUTPUT"])
        self.results, self.info, self.warnings = results, "\n".join(log.infos), "\n".join(log.warnings)


def processing():
    """QGIS's own plugin, which can be imported only once QGIS has started."""
    return importlib.import_module("processing")


def run(name, log=None, **parameters):
    log = log or Log()
    given = {key: value.layer if isinstance(value, Table) else value for key, value in parameters.items()}
    name = name if ":" in name else f"halton:{name}"
    return Result(processing().run(name, {"OUTPUT": "TEMPORARY_OUTPUT", **given}, feedback=log), log)


def in_background(name, **parameters):
    """As a dialog runs it: on a thread of the pool."""
    algorithm = QgsApplication.processingRegistry().algorithmById(f"halton:{name}")
    context, log, outcome = QgsProcessingContext(), Log(), []
    task = QgsProcessingAlgRunnerTask(algorithm, {"OUTPUT": "TEMPORARY_OUTPUT", **parameters}, context, log)
    task.executed.connect(lambda *ended: outcome.extend(ended))
    QgsApplication.taskManager().addTask(task)
    deadline = time.monotonic() + 120
    while not outcome and time.monotonic() < deadline:
        QgsApplication.processEvents()
        time.sleep(0.01)
    succeeded, results = outcome
    assert succeeded, log.warnings
    return Result({**results, "OUTPUT": context.takeResultLayer(results["OUTPUT"]) or results["OUTPUT"]}, log)


def refusal(name, **parameters):
    """The message with which a run is refused."""
    with pytest.raises(QgsProcessingException) as caught:
        run(name, **parameters)
    assert not any(sign in str(caught.value) for sign in ("Traceback", "unexpected error"))
    return str(caught.value)


def reprojected(source, crs):
    return run("native:reprojectlayer", INPUT=source, TARGET_CRS=crs).layer


def saved(source, path):
    return run("native:savefeatures", INPUT=source, OUTPUT=str(path)).layer


def with_field(source, name, values):
    """A copy with one more column."""
    table = source if isinstance(source, Table) else Table(source)
    columns = {**{each: table[each] for each in table.names}, name: values}
    return layer([each.asWkt() for each in table.geometries], table.layer.crs().authid(), **columns)


def ground_size(source):
    """Area or length on the ellipsoid, by QGIS's own geodesy."""
    context, wgs84 = QgsCoordinateTransformContext(), QgsCoordinateReferenceSystem("EPSG:4326")
    measure = QgsDistanceArea()
    measure.setSourceCrs(wgs84, context)
    measure.setEllipsoid("EPSG:7030")
    total = 0
    for geometry in (each.densifyByCount(50) for each in Table(source).geometries):
        geometry.transform(QgsCoordinateTransform(source.crs(), wgs84, context))
        total += measure.measureArea(geometry) or measure.measureLength(geometry)
    return total


def by_statistic(result, domain="all"):
    return {(row["statistic"], row["category"]): row for row in result.rows() if row["domain"] == domain}


def unseeded(sample):
    """Its rows without the seed, which a sample has only if that chose its sites."""
    return [{**row, "samp_info": re.sub(r";seed=\d+", "", row["samp_info"])} for row in sample.rows()]


def sample_of(n, **options):
    return run("bas", INPUT=layer([plot(0, 0, 10, 10)]), N=n, SEED=1, **options)


def csv_file(folder, header, rows):
    path = folder / f"table{len(list(folder.iterdir()))}.csv"
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]), encoding="utf-8")
    return str(path)
