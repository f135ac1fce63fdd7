"""Short ways to declare parameters, and the parameters that mean the same everywhere."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMatrix,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ....core.common.limits import MAX_SEED, MAX_SITES
from ...base import Definition
from .compat import ADVANCED, ANY_FIELD, DOUBLE, INTEGER, NUMERIC_FIELD, POINT_LAYER, POLYGON_LAYER, TABLE, tr


def _helped(definition: Definition, help_text: str) -> Definition:
    definition.setHelp(help_text)
    return definition


def advanced(*definitions: Definition) -> list[Definition]:
    for definition in definitions:
        definition.setFlags(definition.flags() | ADVANCED)
    return list(definitions)


def source(name: str, label: str, help_text: str, kind: Any, optional: bool = False) -> Definition:
    return _helped(QgsProcessingParameterFeatureSource(name, label, [kind], optional=optional), help_text)


def raster(name: str, label: str, help_text: str) -> Definition:
    return _helped(QgsProcessingParameterRasterLayer(name, label, optional=True), help_text)


def sink(
    name: str, label: str, help_text: str, kind: Any, optional: bool = False, by_default: bool = True
) -> Definition:
    definition = QgsProcessingParameterFeatureSink(name, label, kind, optional=optional, createByDefault=by_default)
    return _helped(definition, help_text)


def field(
    name: str, label: str, help_text: str, parent: str = "INPUT", numeric: bool = False, several: bool = False
) -> Definition:
    kind = NUMERIC_FIELD if numeric else ANY_FIELD
    return _helped(QgsProcessingParameterField(name, label, None, parent, kind, several, optional=True), help_text)


def integer(name: str, label: str, help_text: str, lowest: int, highest: int, default: int | None = None) -> Definition:
    return _helped(
        QgsProcessingParameterNumber(name, label, INTEGER, default, default is None, lowest, highest), help_text
    )


def number(
    name: str, label: str, help_text: str, lowest: float = 0, highest: float = 1e8, default: float | None = None
) -> Definition:
    return _helped(
        QgsProcessingParameterNumber(name, label, DOUBLE, default, default is None, lowest, highest), help_text
    )


def with_decimals(definition: Definition, decimals: int) -> Definition:
    """For a number that the dialog's six decimals would spoil."""
    definition.setMetadata({"widget_wrapper": {"decimals": decimals}})
    return definition


def text(name: str, label: str, help_text: str, default: str | None = None) -> Definition:
    return _helped(QgsProcessingParameterString(name, label, default, optional=True), help_text)


def flag(name: str, label: str, help_text: str) -> Definition:
    return _helped(QgsProcessingParameterBoolean(name, label, False), help_text)


def choice(name: str, label: str, help_text: str, options: Sequence[str], default: int | list[int] = 0) -> Definition:
    return _helped(QgsProcessingParameterEnum(name, label, options, isinstance(default, list), default), help_text)


def count_output(name: str, label: str) -> Definition:
    return QgsProcessingOutputNumber(name, label)


def report(label: str) -> Definition:
    definition = QgsProcessingParameterFileDestination("REPORT", label, tr("HTML files (*.html)"), optional=True)
    return _helped(definition, tr("One self-contained web page with the results and plots of them."))


def sample_size(label: str | None = None) -> Definition:
    help_text = tr("How many to draw, not counting the oversample. With strata, see Allocation.")
    return integer("N", label or tr("Sample size"), help_text, 1, MAX_SITES, 50)


def oversample() -> Definition:
    help_text = tr("Spares for each stratum. They follow the base sample, and replace unusable sites in order.")
    return integer("OVERSAMPLE", tr("Oversample"), help_text, 0, MAX_SITES, 0)


def seed() -> list[Definition]:
    help_text = tr("The same input and seed give the same result. If it is not set, one is drawn and reported.")
    return [integer("SEED", tr("Random seed"), help_text, 0, MAX_SEED), count_output("SEED_USED", tr("Seed used"))]


def start(help_text: str | None = None) -> list[Definition]:
    help_text = help_text or tr(
        "Where the Halton sequence begins, as u1,u2 or u1,u2,u3 (the seeds of spbal). It is used as given, for "
        "every stratum. Leave it empty to draw a start that gives exact probabilities."
    )
    return [*advanced(text("START", tr("Start"), help_text)), QgsProcessingOutputString("START_USED", tr("Start used"))]


def sampling_crs() -> list[Definition]:
    help_text = tr(
        "The CRS in which the design is laid out. By default the input's own if that is true to area within 1%, "
        "and otherwise an equal-area projection fitted to the input."
    )
    return advanced(_helped(QgsProcessingParameterCrs("SAMPLING_CRS", tr("Sampling CRS"), optional=True), help_text))


def rotate() -> list[Definition]:
    help_text = tr("Turn the box to lie along the input's long axis, which spreads sites better in a diagonal strip.")
    return advanced(flag("ROTATE", tr("Rotate the box to fit"), help_text))


def layout() -> list[Definition]:
    help_text = tr(
        "The extent onto which the sequence is scaled, which must hold the whole input. By default the input's "
        "bounding box. Numbers without a CRS are read in the Sampling CRS if that is set, otherwise in the input's."
    )
    box = _helped(QgsProcessingParameterExtent("BOX", tr("Box"), optional=True), help_text)
    return [*advanced(box), *rotate(), *sampling_crs()]


def box_size(help_text: str) -> Definition:
    return number("BOX_SIZE", tr("Box size (m)"), help_text, 1e-6)


def exponents() -> list[Definition]:
    return advanced(
        integer("J1", tr("J1"), tr("Divide the box into 2^J1 columns of Halton boxes, in place of a Box size."), 0, 59),
        integer("J2", tr("J2"), tr("Divide the box into 3^J2 rows of Halton boxes, in place of a Box size."), 0, 37),
    )


def label_resolution() -> list[Definition]:
    help_text = tr("The rough side of the boxes that box_label refers to. It moves no site. By default J1 = 8, J2 = 5.")
    return [*advanced(box_size(help_text)), *exponents()]


def start_label() -> list[Definition]:
    help_text = tr(
        "The label of the first box to take. A stratum without that box begins at its next label. "
        "Leave it empty to draw one, as equal probabilities require."
    )
    return [
        *advanced(text("START_LABEL", tr("Start label"), help_text)),
        QgsProcessingOutputString("START_LABEL_USED", tr("Start label used")),
    ]


def strata() -> list[Definition]:
    table = QgsProcessingParameterMatrix(
        "N_TABLE", tr("Sample sizes by stratum"), 1, False, [tr("Stratum"), tr("Sample size")], optional=True
    )
    return [
        field("STRATUM_FIELD", tr("Stratum field"), tr("Draw a separate sample for each value of this field.")),
        choice(
            "ALLOCATION",
            tr("Allocation"),
            tr("How the sample size is shared among strata. A field or table of sizes takes its place."),
            [
                tr("The sample size in each stratum"),
                tr("The sample size in all, in proportion to area, length or count"),
            ],
        ),
        *advanced(
            field("N_FIELD", tr("Sample size field"), tr("A field with each stratum's sample size. 0 skips it.")),
            _helped(table, tr("A row for each stratum, with its value and its sample size. 0 skips it.")),
        ),
    ]


def density(parent: str = "INPUT") -> list[Definition]:
    return advanced(
        field(
            "DENSITY_FIELD",
            tr("Density field"),
            tr("Relative inclusion density, per point, metre or square metre. 0 and NULL mean never."),
            parent,
            numeric=True,
        ),
        raster(
            "DENSITY_RASTER",
            tr("Density raster"),
            tr("Relative inclusion density from a raster in any CRS. 0 and no data mean never."),
        ),
        integer("DENSITY_BAND", tr("Density band"), tr("The band of the Density raster to use."), 1, 65535, 1),
    )


def exclude() -> list[Definition]:
    help_text = tr("Polygons taken out of the resource. No site falls in them, and the weights leave them out.")
    return advanced(source("EXCLUDE", tr("Exclusion zones"), help_text, POLYGON_LAYER, optional=True))


def min_distance() -> list[Definition]:
    help_text = tr(
        "Skip a site that is closer than this, on the ground, to any earlier site. "
        "This shifts inclusion probabilities, so keep it small beside the usual gap between sites."
    )
    return advanced(number("MIN_DISTANCE", tr("Minimum distance (m)"), help_text))


def programme() -> list[Definition]:
    """All that BAS, HIP and master samples offer beside their own parameters."""
    return [
        sample_size(),
        oversample(),
        *strata(),
        *seed(),
        *density(),
        *exclude(),
        *min_distance(),
        *advanced(
            source(
                "LEGACY",
                tr("Legacy sites"),
                tr("Existing sites from an equal-probability sample. They come first and count towards the size."),
                POINT_LAYER,
                optional=True,
            ),
            number(
                "LEGACY_SIGMA",
                tr("Legacy radius (m)"),
                tr("Make new sites less likely within about this distance of a legacy site (aBAS)."),
            ),
            number(
                "LEGACY_TOLERANCE",
                tr("Legacy tolerance (m)"),
                tr("How far a legacy site may lie from a line or point of the input and still count as on it."),
                default=50,
            ),
        ),
        site_count(),
    ]


def site_count() -> Definition:
    return count_output("SITE_COUNT", tr("Number of rows in the sample"))


def sites(kind: Any = POINT_LAYER) -> Definition:
    return sink("OUTPUT", tr("Sample"), tr("The sites in sample order, with weights and the input's attributes."), kind)


def master_choice(first: str, help_text: str) -> list[Definition]:
    published = [tr("NZ South Island"), tr("NZ North Island"), tr("Auckland Islands"), tr("Western Canada marine")]
    layer_help = tr('A layer from "Define master sample", or the design output of "BAS sample".')
    return [
        choice("PRESET", tr("Master sample"), help_text, [first, *published]),
        source("MASTER", tr("Master definition"), layer_help, TABLE, optional=True),
    ]


def field_table(help_text: str) -> list[Definition]:
    return [
        source("TABLE", tr("Field results table"), help_text, TABLE, optional=True),
        *advanced(
            text("TABLE_ID", tr("Site ID column"), tr("The table's column of site IDs."), "site_id"),
            text(
                "ENCODING",
                tr("Encoding of a CSV table"),
                tr("Needed only for a file that is not Unicode or Windows-1252. For example windows-1250."),
            ),
        ),
    ]
