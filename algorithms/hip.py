"""halton:hip"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..core.designs import Hip, HipDraw
from ..core.master import site_prefixes
from ..core.plan import StratumSample
from ..core.resource import principal_rotation
from ..core.wkb import POLYGON
from .support import parameters as p
from .support import styles, survey
from .support.base import Definition, HaltonAlgorithm
from .support.compat import ANY_LAYER, GEOMETRY_TYPES, POLYGON_LAYER, tr
from .support.formats import Row
from .support.run import Run
from .support.schema import fields_of
from .support.study import Study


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
        study = Study(run)
        design = Hip(run.seed, principal_rotation(study.whole) if run.flag("ROTATE") else 0.0, start)
        samples = survey.draw(run, study, survey.plan_strata(run, study), design)
        survey.write_sites(run, study, samples, site_prefixes("HIP", study.strata.names).__getitem__, tr("HIP sample"))
        run.outputs.layer(
            "BOXES",
            fields_of(["box_label", "n_sites", *(["stratum"] if study.strata.field else [])]),
            _box_rows(study, samples),
            sum(len(each.sample) for each in samples),
            title=tr("HIP boxes"),
            wkb_type=GEOMETRY_TYPES[POLYGON],
            crs=study.workspace.layer_crs,
            style=styles.boxes,
        )
        return survey.describe_sample(run, study, samples, "by Halton iterative partitioning (Robertson et al. 2018)")


def _box_rows(study: Study, samples: Sequence[StratumSample]) -> Iterator[Row]:
    for each in samples:
        if isinstance(each.draw, HipDraw):
            boxes, stratum = each.draw.boxes, [each.stratum.name] if study.strata.field else []
            sites = np.bincount(np.searchsorted(boxes.label, each.box_label), minlength=len(boxes.label))
            outlines = study.workspace.boxes(each.draw.sampler.outlines(boxes))
            for outline, label, count in zip(outlines, boxes.label.tolist(), sites.tolist()):
                yield outline, [label, count, *stratum]
