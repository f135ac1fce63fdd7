"""Master definitions as layers."""

from __future__ import annotations

from ....core.errors import SamplingError
from ....core.geometry.wkb import POLYGON
from ....core.programmes.master import PUBLISHED, Master
from ..plane.crs import Crs, crs_from
from ..running.compat import GEOMETRY_TYPES, REAL, TEXT, WHOLE, WKT_PREFERRED, new_field, tr
from ..running.run import Run
from ..writing import styles
from ..writing.schema import as_fields
from .population import Population

_NO_CRS = "none"


def crs_text(crs: Crs) -> str:
    """A definition that means the same on any machine, which a user's own CRS number does not."""
    if not crs.isValid():
        return _NO_CRS
    if crs.authid().split(":")[0] in ("EPSG", "ESRI", "IGNF"):
        return str(crs.authid())
    if "+datum=WGS84" in crs.toProj():
        return f"PROJ:{crs.toProj()}"
    return f"WKT:{crs.toWkt(WKT_PREFERRED)}"


def chosen_master(run: Run) -> Master | None:
    preset = run.choice("PRESET")
    if preset and run.has_layer("MASTER"):
        raise SamplingError("Both a published master sample and a master definition are set. Choose one of them.")
    if not run.has_layer("MASTER"):
        return PUBLISHED[preset - 1] if preset else None
    layer = run.layer("MASTER", "master layer")
    names = layer.fields.names()
    columns = [layer.column(name) for name in names]
    return Master.from_rows(
        [{name: column[row] for name, column in zip(names, columns)} for row in range(len(layer.rows))]
    )


def population_in(run: Run, master: Master, kind: int | None) -> Population:
    """The input in the master's CRS, where it must lie within the master's box."""
    crs = Crs() if master.crs == _NO_CRS else crs_from(master.crs)
    if master.crs != _NO_CRS and not crs.isValid():
        raise SamplingError(f"This QGIS does not know the master sample's CRS, {master.crs[:80]}. Upgrade QGIS.")
    advice = "Clip the input to the master's box, or choose a master sample that covers it."
    population = Population(run, kind, crs=crs, advice=f"So it also lies outside the master sample's box. {advice}")
    population.require_inside(master.box, f'the box of the master sample "{master.name}"', advice)
    return population


def write_master(run: Run, name: str, master: Master, population: Population) -> None:
    rows = master.rows()
    fields = as_fields(new_field(field, {"format": WHOLE, "rotation": REAL}.get(field, TEXT)) for field in rows[0])
    outline = next(population.plane.boxes(master.box.corners[None]))
    run.outputs.layer(
        name,
        fields,
        [(outline, list(row.values())) for row in rows],
        len(rows),
        title=tr("Master sample {}").format(master.name),
        wkb_type=GEOMETRY_TYPES[POLYGON],
        crs=population.plane.layer_crs,
        style=styles.outline,
    )
