"""halton:cluster"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...core.boxes import resolution
from ...core.common.feedback import counted, warn
from ...core.common.limits import MAX_SITES
from ...core.designs.advice import advise_on_frame
from ...core.designs.frames.frame import Frame, halton_frame
from ...core.geometry import wkb
from ..base import Definition, HaltonAlgorithm
from ..support.drawing.frame_units import DrawnBoxes, draw_boxes
from ..support.drawing.population import Population
from ..support.drawing.sites import report_starts, site_fields
from ..support.running import parameters as p
from ..support.running.compat import GEOMETRY_TYPES, POINT_LAYER, POLYGON_LAYER, tr
from ..support.running.run import Run
from ..support.writing import styles
from ..support.writing.formats import Row
from ..support.writing.outputs import nullable, points
from ..support.writing.schema import fields_of


class ClusterSample(HaltonAlgorithm):
    key, group_key, papers = "cluster", "draw", ("bas",)
    keywords = "BAS,cluster,groups,travel,boxes,points"

    def displayName(self) -> str:
        return tr("Cluster sample")

    def paragraphs(self) -> list[str]:
        return [
            tr("Groups points into Halton boxes, draws well-spread boxes, and returns every point in them."),
            tr(
                "Choose it when travel costs more than measuring, so that it pays to survey neighbours together. "
                "Each point has the probability of its box, exactly n/N. The number of points varies from draw to draw."
            ),
        ]

    def definitions(self) -> list[Definition]:
        most = tr("Boxes are made just small enough to hold no more than this. A Box size, J1 or J2 overrides it.")
        clusters = tr("Every box that holds a point, with the sample order of those that were drawn.")
        return [
            p.source("INPUT", tr("Points"), tr("The population of points."), POINT_LAYER),
            p.sample_size(tr("Number of clusters")),
            p.integer("MAX_POINTS", tr("Most points in a cluster"), most, 1, MAX_SITES, 5),
            p.oversample(),
            *p.strata(),
            *p.seed(),
            *p.advanced(p.box_size(tr("The wanted side of a cluster's box."))),
            *p.exponents(),
            *p.start_label(),
            *p.start(tr("u1,u2, which permute the labels. By default 0,0.")),
            *p.layout(),
            *p.exclude(),
            p.sites(),
            p.sink("CLUSTERS", tr("Clusters"), clusters, POLYGON_LAYER, optional=True, by_default=False),
            p.site_count(),
            p.count_output("CLUSTER_COUNT", tr("Number of clusters in the population")),
        ]

    def execute(self, run: Run) -> str:
        start = (run.start() or (0, 0))[:2]
        population = Population(run, wkb.POINT)
        box, most = population.box(), run.count("MAX_POINTS")
        report_starts(run, {None: start})
        run.stage(40)
        asked = population.resolution(box)
        chosen = asked or resolution.for_points(box, population.resource.vertices, most)
        frames = [halton_frame(each, box, chosen, start) for each in population.by_stratum()]
        crowded = 0 if asked else sum(int((frame.size > most).sum()) for frame in frames if len(frame))
        if crowded:
            warn(
                "Points at one location cannot be parted, which leaves "
                f"{counted(crowded, 'cluster')} above {most:,} points."
            )
        drawn = draw_boxes(run, population.strata, [frame.label for frame in frames], "cluster", "clusters")
        advise_on_frame(max(frames, key=len))

        run.stage(100)
        stratified, crs = bool(population.strata.field), population.plane.layer_crs
        count = sum(int(frames[each.number].size[each.positions].sum()) for each in drawn)
        total = sum(map(len, frames))
        run.results.update(SITE_COUNT=count, CLUSTER_COUNT=total)
        fields = fields_of(site_fields(stratified, "cluster_id", "n_points"), population.layer.fields)
        rows = _site_rows(population, frames, drawn)
        run.outputs.layer(
            "OUTPUT",
            fields,
            rows,
            count,
            title=tr("Cluster sample"),
            wkb_type=GEOMETRY_TYPES[wkb.POINT],
            crs=crs,
            style=styles.sites,
        )
        fields = fields_of(
            ["box_label", "frame_pos", "n_points", "samp_order", "site_use", *(["stratum"] if stratified else [])]
        )
        rows = _cluster_rows(population, frames, drawn)
        run.outputs.layer(
            "CLUSTERS",
            fields,
            rows,
            total,
            title=tr("Clusters"),
            wkb_type=GEOMETRY_TYPES[wkb.POLYGON],
            crs=crs,
            style=styles.boxes,
        )
        return (
            f"A sample of {sum(each.n for each in drawn):,} of {counted(total, 'cluster')} (Halton boxes at "
            f"{population.describe_boxes(box, chosen)}) was drawn by modified BAS (Robertson et al. "
            f"2017), with seed {run.seed}"
        )


def _site_rows(population: Population, frames: Sequence[Frame], drawn: Sequence[DrawnBoxes]) -> Iterator[Row]:
    for each in drawn:
        frame = frames[each.number]
        for order, position in enumerate(each.positions.tolist()):
            units, cluster = frame.elements(position), each.box_id(order)
            xy = population.plane.to_layer(frame.resource.vertices[units])
            features, lonlat = frame.resource.feature[units].tolist(), map(nullable, population.plane.lonlat(xy).T)
            for member, (point, feature, *place) in enumerate(zip(points(xy), features, *lonlat), 1):
                site = f"{cluster}-{member}"
                yield (
                    point,
                    [site, *each.values(order, place), cluster, len(units), site, *population.layer.rows[feature]],
                )


def _cluster_rows(population: Population, frames: Sequence[Frame], drawn: Sequence[DrawnBoxes]) -> Iterator[Row]:
    chosen = {
        (each.number, position): [order + 1, "base" if order < each.n else "over"]
        for each in drawn
        for order, position in enumerate(each.positions.tolist())
    }
    for number, (name, frame) in enumerate(zip(population.strata.names, frames)):
        stratum = [] if name is None else [name]
        for position, outline in enumerate(population.plane.boxes(frame.corners(slice(None)))):
            counts = [int(frame.label[position]), position + 1, len(frame.elements(position))]
            yield outline, [*counts, *chosen.get((number, position), [None, None]), *stratum]
