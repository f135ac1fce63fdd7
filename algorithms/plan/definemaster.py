"""halton:definemaster"""

from __future__ import annotations

from ...core.designs.interface import Bas
from ...core.errors import SamplingError
from ...core.geometry.wkb import POLYGON
from ...core.programmes.master import Master
from ..base import Definition, HaltonAlgorithm
from ..support.drawing.masters import crs_text, write_master
from ..support.drawing.population import Population
from ..support.drawing.sites import report_starts
from ..support.plane.crs import describe
from ..support.running import parameters as p
from ..support.running.compat import POLYGON_LAYER, tr
from ..support.running.run import Run

_LONGEST_NAME = 50


class DefineMaster(HaltonAlgorithm):
    key, group_key, papers = "definemaster", "master", ("master",)
    keywords = "BAS,master sample,national,regional,coordinate,spbal"

    def displayName(self) -> str:
        return tr("Define master sample")

    def paragraphs(self) -> list[str]:
        return [
            tr("Makes the definition of a master sample: an endless, ordered list of sites over a region."),
            tr(
                "Choose it when several studies or agencies should share sites, or when boundaries may change. "
                'Each study then takes its sites with "Clip master sample".'
            ),
            tr(
                "No site can ever fall outside the Box, so make it cover all ground that may join later. The fields of "
                "the output hold the definition; keep the layer, share it, and do not edit it."
            ),
        ]

    def definitions(self) -> list[Definition]:
        return [
            p.source("INPUT", tr("Region"), tr("Polygons that cover every future study area."), POLYGON_LAYER),
            p.text("NAME", tr("Name"), tr("Begins the ID of every site, as in South944. Keep it short."), "Master"),
            *p.seed(),
            *p.start(),
            *p.layout(),
            p.sink(
                "OUTPUT", tr("Master definition"), tr("One polygon, whose fields define the sample."), POLYGON_LAYER
            ),
        ]

    def execute(self, run: Run) -> str:
        name, start = run.text("NAME").strip() or "Master", run.start()
        if len(name) > _LONGEST_NAME or not name.isprintable():
            raise SamplingError(f"The name begins every site ID. Use one line of at most {_LONGEST_NAME} characters.")
        population = Population(run, POLYGON)
        box = population.box()
        start = Bas(box, run.seed, {None: start} if start else {}).draw(population.whole, None).start
        report_starts(run, {None: start})
        write_master(run, "OUTPUT", Master(name, crs_text(population.plane.crs), box, {None: start}), population)
        edges = ", ".join(f"{edge:.12g}" for edge in box.bounds)
        turned = f" turned by {box.rotation:g}°" if box.rotation else ""
        return (
            f'The master sample "{name}" (van Dam-Bates et al. 2018) was defined on the box ({edges}){turned} in '
            f"{describe(population.plane.crs)}, with start {run.results['START_USED']} and seed {run.seed}"
        )
