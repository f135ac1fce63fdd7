"""halton:bas"""

from __future__ import annotations

from ...core.designs.advice import advise_on_bas
from ...core.designs.interface import LABEL_RESOLUTION, Bas
from ...core.errors import SamplingError
from ...core.programmes.master import Master, site_prefixes
from ...core.resources.resource import Area
from ..base import Definition, HaltonAlgorithm
from ..support.drawing.masters import crs_text, write_master
from ..support.drawing.population import Population
from ..support.drawing.sites import describe_sample, draw, sized_strata, write_sites
from ..support.running import parameters as p
from ..support.running.compat import ANY_LAYER, POLYGON_LAYER, tr
from ..support.running.run import Run

_NAME = "BAS"


class BasSample(HaltonAlgorithm):
    key, group_key, papers = "bas", "draw", ("original", "bas", "master")
    keywords = "BAS,balanced acceptance,GRTS,random points,spbal,SDraw,spsurvey,stratified,sites,plots"

    def displayName(self) -> str:
        return tr("BAS sample")

    def paragraphs(self) -> list[str]:
        return [
            tr("Draws well-spread random sites on polygons, lines or points by balanced acceptance sampling."),
            tr(
                "Choose it for an area or a regular grid of points. For scattered points, river networks and thin "
                'strips, "HIP sample" spreads sites better.'
            ),
            tr(
                "Sites come in order, and any first few are a well-spread sample too. With the same Random seed, a "
                "larger Sample size keeps the earlier sites, unless the log says otherwise. A larger Oversample always "
                "does. Weights are in square metres, metres or units on the ground."
            ),
            tr('Save the Design to extend the sample later, or to move its boundary, with "Clip master sample".'),
        ]

    def definitions(self) -> list[Definition]:
        resource = tr("The polygons, lines or points to sample. It may be left empty if a Density raster is set.")
        design = tr("For polygons: the master definition that replays and extends this sample.")
        return [
            p.source("INPUT", tr("Study area or resource"), resource, ANY_LAYER, optional=True),
            *p.programme(),
            *p.start(),
            *p.layout(),
            *p.label_resolution(),
            p.sites(),
            p.sink("DESIGN", tr("Design"), design, POLYGON_LAYER, optional=True, by_default=False),
        ]

    def execute(self, run: Run) -> str:
        start = run.start()
        population = Population(run)
        is_area = isinstance(population.whole, Area)
        if run.wants("DESIGN") and not is_area:
            raise SamplingError(
                "A design can be saved for polygons only. Skip that output, and keep the seed to extend this sample."
            )
        box = population.box(for_bas=True)
        design = Bas(box, run.seed, {None: start} if start else {}, population.resolution(box) or LABEL_RESOLUTION)
        strata = sized_strata(run, population)
        samples = draw(run, population, strata, design)
        largest = max(samples, key=lambda each: each.n)
        advise_on_bas(largest.stratum.resource, box, largest.n)

        one_sequence = bool(start) and is_area
        prefixes = site_prefixes(_NAME, population.strata.names)
        write_sites(run, population, samples, lambda name: prefixes[None if one_sequence else name], tr("BAS sample"))
        starts = {each.stratum.name: each.sample.start for each in samples}
        if one_sequence:
            starts = {None: max([start or (), *starts.values()], key=len)}
        write_master(run, "DESIGN", Master(_NAME, crs_text(population.plane.crs), box, starts), population)
        method = "balanced acceptance sampling (Robertson et al. 2013, 2017)"
        return describe_sample(run, population, samples, f"by {'' if start else 'modified '}{method}", start or ())
