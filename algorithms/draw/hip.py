"""halton:hip"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ...core.designs.interface import Hip, HipDraw
from ...core.geometry.wkb import POLYGON
from ...core.programmes.master import site_prefixes
from ...core.programmes.stratum import StratumSample
from ...core.resources.resource import principal_rotation
from ..base import Definition, HaltonAlgorithm
from ..support.drawing.population import Population
from ..support.drawing.sites import describe_sample, draw, sized_strata, write_sites
from ..support.running import parameters as p
from ..support.running.compat import ANY_LAYER, GEOMETRY_TYPES, POLYGON_LAYER, tr
from ..support.running.run import Run
from ..support.writing import styles
from ..support.writing.formats import Row
from ..support.writing.schema import fields_of


class HipSample(HaltonAlgorithm):
    key, group_key, papers = "hip", "draw", ("hip",)
    keywords = "HIP,iterative partitioning,GRTS,local pivotal,random points,random selection,spbal,SDraw,lakes,rivers"

    def displayName(self) -> str:
        return tr("HIP sample")

    def paragraphs(self) -> list[str]:
        return [
            tr("Draws well-spread random sites on points, lines or polygons by Halton iterative partitioning."),
            tr(
                "Choose it for scattered points such as lakes or wells, for river networks and for thin strips. "
                "Its inclusion probabilities are exact for any sample size."
            ),
            tr(
                "The resource is cut into Boxes of equal probability, which take turns to give a site. Any first few "
                "sites are a well-spread sample too. With the same Random seed a larger Sample size keeps the earlier "
                "sites, unless some point of unequal probability is certain: then the same IDs go to other points. "
                "A larger Oversample is always safe."
            ),
        ]

    def definitions(self) -> list[Definition]:
        resource = tr("The points, lines or polygons to sample. It may be left empty if a Density raster is set.")
        boxes = tr("The boxes of the partition, labelled in the order of their turns.")
        return [
            p.source("INPUT", tr("Resource"), resource, ANY_LAYER, optional=True),
            *p.programme(),
            *p.start(
                tr("u1,u2, which fix the order of the boxes. The Random seed decides the rest, so keep that too.")
            ),
            *p.rotate(),
            *p.sampling_crs(),
            p.sites(),
            p.sink("BOXES", tr("Boxes"), boxes, POLYGON_LAYER, optional=True, by_default=False),
        ]

    def execute(self, run: Run) -> str:
        start = run.start()
        population = Population(run)
        design = Hip(run.seed, principal_rotation(population.whole) if run.flag("ROTATE") else 0.0, start)
        samples = draw(run, population, sized_strata(run, population), design)
        write_sites(
            run, population, samples, site_prefixes("HIP", population.strata.names).__getitem__, tr("HIP sample")
        )
        run.outputs.layer(
            "BOXES",
            fields_of(["box_label", "n_sites", *(["stratum"] if population.strata.field else [])]),
            _box_rows(population, samples),
            sum(len(each.sample) for each in samples),
            title=tr("HIP boxes"),
            wkb_type=GEOMETRY_TYPES[POLYGON],
            crs=population.plane.layer_crs,
            style=styles.boxes,
        )
        return describe_sample(run, population, samples, "by Halton iterative partitioning (Robertson et al. 2018)")


def _box_rows(population: Population, samples: Sequence[StratumSample]) -> Iterator[Row]:
    for each in samples:
        if isinstance(each.draw, HipDraw):
            boxes, stratum = each.draw.boxes, [each.stratum.name] if population.strata.field else []
            sites = np.bincount(np.searchsorted(boxes.label, each.box_label), minlength=len(boxes.label))
            outlines = population.plane.boxes(each.draw.sampler.outlines(boxes))
            for outline, label, count in zip(outlines, boxes.label.tolist(), sites.tolist()):
                yield outline, [label, count, *stratum]
