"""halton:clipmaster"""

from __future__ import annotations

from ...core.boxes.sequence import Start, format_start, parse_start
from ...core.common.feedback import inform
from ...core.designs.interface import LABEL_RESOLUTION, Bas
from ...core.errors import SamplingError
from ...core.geometry.wkb import POLYGON
from ...core.programmes.boundary_change import keeping
from ...core.programmes.master import Master, site_prefixes
from ...core.resources.resource import Area, is_uniform
from ...core.resources.strata import subject
from ..base import Definition, HaltonAlgorithm
from ..support.drawing.masters import chosen_master, population_in
from ..support.drawing.previous import EarlierSample
from ..support.drawing.sites import describe_sample, draw, sized_strata, write_sites
from ..support.running import parameters as p
from ..support.running.compat import POINT_LAYER, POLYGON_LAYER, tr
from ..support.running.run import Run


class ClipMaster(HaltonAlgorithm):
    key, group_key, papers = "clipmaster", "master", ("master",)
    keywords = "BAS,master sample,GRTS,New Zealand,Canada,boundary,extend,intensify,random points,spbal"

    def displayName(self) -> str:
        return tr("Clip master sample")

    def paragraphs(self) -> list[str]:
        return [
            tr("Takes the first sites of a master sample that fall in a study area."),
            tr(
                "Choose it to share sites with other studies on the same master sample, to extend a saved BAS design, "
                "or to carry a sample over to a changed boundary. A site has the same ID in every study area."
            ),
            tr(
                "The master's start is kept, so inclusion probabilities are close to those reported rather than exact. "
                "The Study area may be in any CRS, but must lie inside the master's box."
            ),
            tr("With a Previous sample, sites are marked kept, added or dropped. Dropped sites have no weight."),
        ]

    def definitions(self) -> list[Definition]:
        area = tr("The polygons to take sites for. It may be left empty if a Density raster is set.")
        third = tr(
            "Only for unequal probabilities from a master without a third start: u3, or the "
            "master's u1,u2 and then u3. By default u3 comes from the Random seed."
        )
        peak = tr(
            "The density at which every master site is accepted; by default the largest in each stratum. "
            "Fix it to keep the same sites when the study area changes."
        )
        previous = tr("An earlier sample from the same master, to compare the new one with.")
        keep = tr("Raise the sample size just enough to keep every site of the Previous sample that is still inside.")
        return [
            p.source("INPUT", tr("Study area"), area, POLYGON_LAYER, optional=True),
            *p.master_choice(tr("Use the master definition below"), tr("A published master sample, or your own.")),
            *p.programme(),
            *p.advanced(
                p.source("PREVIOUS", tr("Previous sample"), previous, POINT_LAYER, optional=True),
                p.flag("KEEP_PREVIOUS", tr("Keep all previous sites"), keep),
                p.with_decimals(p.number("DENSITY_MAX", tr("Largest density"), peak, highest=1e18), 15),
            ),
            *p.start(third),
            *p.label_resolution(),
            p.sites(),
            p.count_output("KEPT_COUNT", tr("Sites kept")),
            p.count_output("ADDED_COUNT", tr("Sites added")),
            p.count_output("DROPPED_COUNT", tr("Sites dropped")),
        ]

    def execute(self, run: Run) -> str:
        master = chosen_master(run)
        if master is None:
            raise SamplingError("No master sample is set. Choose a published one, or a master definition layer.")
        if run.flag("KEEP_PREVIOUS") and not run.has_layer("PREVIOUS"):
            raise SamplingError("There are no previous sites to keep. Choose the Previous sample.")
        population = population_in(run, master, POLYGON)
        earlier = EarlierSample(run, population, master) if run.has_layer("PREVIOUS") else None
        strata = sized_strata(run, population)
        starts = {each.name: _with_third(master.start_for(each.name), run.text("START"), master) for each in strata}
        peak = population.peak if run.text("DENSITY_FIELD") else None
        design = Bas(master.box, run.seed, starts, population.resolution(master.box) or LABEL_RESOLUTION, peak)
        if earlier and run.flag("KEEP_PREVIOUS"):
            strata = keeping(strata, earlier.sites, master, design)
        samples = draw(run, population, strata, design)
        for each in samples:
            name, area = subject(each.stratum.name), each.stratum.resource
            if each.n > each.stratum.n:
                inform(f"{name} needs {each.n:,} sites, not {each.stratum.n:,}, to keep every earlier site.")
            if isinstance(area, Area) and not is_uniform(area) and not population.peak:
                inform(
                    f"{name} has a largest density of "
                    f"{area.density.max() * (area.varying.peak if area.varying else 1)}."
                )

        prefixes = site_prefixes(master.name, population.strata.names)

        def prefix(stratum: str | None) -> str:
            return prefixes[None if None in master.starts else stratum]

        title = tr("Sample from {}").format(master.name)
        if earlier:
            earlier.write(run, samples, prefix, title)
        else:
            write_sites(run, population, samples, prefix, title)
        how = f'from the BAS master sample "{master.name}" (van Dam-Bates et al. 2018)'
        return describe_sample(run, population, samples, how, min(starts.values(), key=len))


def _with_third(start: Start, text: str, master: Master) -> Start:
    if not text.strip():
        return start
    given = parse_start(text, (1, 2, 3))
    given = (*start[:2], *given) if len(given) == 1 else given
    if given[: len(start)] != start[: len(given)]:
        raise SamplingError(
            f'The master sample "{master.name}" has the start {format_start(start)}, which cannot be changed. '
            "Clear the Start, or use it only to add a third value."
        )
    return max(start, given, key=len)
