"""Everything that differs between QGIS 3.22 and 4."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    Qgis,
    QgsCoordinateReferenceSystem,
    QgsEditFormConfig,
    QgsFeatureSink,
    QgsField,
    QgsGeometry,
    QgsPalLayerSettings,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProcessingParameters,
    QgsUnitTypes,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QCoreApplication, QDate, QDateTime, QMetaType, Qt, QTime, QVariant


def _member(old: type, old_path: str, new_path: str) -> Any:
    """An enum member from its present home in `Qgis` or, before it moved there, from its old class."""
    enum, name = new_path.split(".")
    if hasattr(Qgis, enum):
        return getattr(getattr(Qgis, enum), name)
    enum, name = old_path.split(".")
    return getattr(getattr(old, enum), name)


POINT_LAYER = _member(QgsProcessing, "SourceType.TypeVectorPoint", "ProcessingSourceType.VectorPoint")
POLYGON_LAYER = _member(QgsProcessing, "SourceType.TypeVectorPolygon", "ProcessingSourceType.VectorPolygon")
ANY_LAYER = _member(QgsProcessing, "SourceType.TypeVectorAnyGeometry", "ProcessingSourceType.VectorAnyGeometry")
RASTER_LAYER = _member(QgsProcessing, "SourceType.TypeRaster", "ProcessingSourceType.Raster")
TABLE = _member(QgsProcessing, "SourceType.TypeVector", "ProcessingSourceType.Vector")
INTEGER = _member(QgsProcessingParameterNumber, "Type.Integer", "ProcessingNumberParameterType.Integer")
DOUBLE = _member(QgsProcessingParameterNumber, "Type.Double", "ProcessingNumberParameterType.Double")
ADVANCED = _member(QgsProcessingParameterDefinition, "Flag.FlagAdvanced", "ProcessingParameterFlag.Advanced")
OPTIONAL = _member(QgsProcessingParameterDefinition, "Flag.FlagOptional", "ProcessingParameterFlag.Optional")
ANY_FIELD = _member(QgsProcessingParameterField, "DataType.Any", "ProcessingFieldParameterDataType.Any")
NUMERIC_FIELD = _member(QgsProcessingParameterField, "DataType.Numeric", "ProcessingFieldParameterDataType.Numeric")
HORIZONTAL_LABELS = _member(QgsPalLayerSettings, "Placement.Horizontal", "LabelPlacement.Horizontal")
DESIGNED_FORM = _member(QgsEditFormConfig, "EditorLayout.TabLayout", "AttributeFormLayout.DragAndDrop")
NO_THREADING = _member(QgsProcessingAlgorithm, "Flag.FlagNoThreading", "ProcessingAlgorithmFlag.NoThreading")
METRES = _member(QgsUnitTypes, "DistanceUnit.DistanceMeters", "DistanceUnit.Meters")
WKT_PREFERRED = _member(QgsCoordinateReferenceSystem, "WktVariant.WKT_PREFERRED", "CrsWktVariant.Preferred")
FAST_INSERT = QgsFeatureSink.Flag.FastInsert
NEW_PRIMARY_KEY = QgsFeatureSink.SinkFlag.RegeneratePrimaryKey
NO_GEOMETRY = _member(QgsWkbTypes, "Type.NoGeometry", "WkbType.NoGeometry")
POINT_GEOMETRY = _member(QgsWkbTypes, "GeometryType.PointGeometry", "GeometryType.Point")
# By the codes of core.wkb.
GEOMETRY_TYPES = {
    code: _member(QgsWkbTypes, f"Type.{name}", f"WkbType.{name}")
    for code, name in enumerate(["Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon"], 1)
}

TEXT, WHOLE, LONG, REAL = "QString", "Int", "LongLong", "Double"


def type_name(field: QgsField) -> str:
    """Qt's name for a field's type, such as `QString`, `double` or `QVariantMap`."""
    kind: Any = field.type()
    code = int(getattr(kind, "value", kind))
    name = QMetaType.typeName(code) if hasattr(QMetaType, "typeName") else QMetaType(code).name()
    return name.decode() if isinstance(name, bytes) else str(name)


def new_field(name: str, kind: str, length: int = 0, precision: int = 0) -> QgsField:
    if Qgis.QGIS_VERSION_INT >= 33800:
        return QgsField(name, getattr(QMetaType.Type, kind), len=length, prec=precision)
    return QgsField(name, getattr(QVariant, kind.removeprefix("Q")), len=length, prec=precision)


def plain(value: Any) -> Any:
    """An attribute as an ordinary Python value: None for NULL, ISO text for a date or time."""
    if type(value) in (str, float, int):
        return value
    if isinstance(value, QVariant):
        return None if value.isNull() else value.value()
    if isinstance(value, (QDate, QDateTime, QTime)):
        return value.toString(Qt.DateFormat.ISODate) or None
    return value


def field_names(definition: Any, parameters: dict[Any, Any], context: QgsProcessingContext) -> tuple[str, ...]:
    read = getattr(QgsProcessingParameters, "parameterAsStrings", None) or QgsProcessingParameters.parameterAsFields
    return tuple(field for field in read(definition, parameters, context) if field)


def geometry_from(data: bytes) -> QgsGeometry:
    geometry = QgsGeometry()
    geometry.fromWkb(data)
    return geometry


def tr(text: str) -> str:
    # "@default" is the context in which pylupdate files calls of a bare tr().
    return QCoreApplication.translate("@default", text)
