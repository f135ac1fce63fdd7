"""halton:samplesize"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.analysis.pilot import learn
from ...core.analysis.planning import Outlook, Pilot, Planner, Revisiting, spares_for
from ...core.analysis.variance import Method
from ...core.common.feedback import counted, inform, stage, warn
from ...core.common.limits import MAX_OCCASIONS, MAX_SITES
from ...core.errors import SamplingError
from ...core.programmes.revisit import Usual, parse_revisit
from ..base import HaltonAlgorithm
from ..support.drawing.features import feature_units
from ..support.drawing.population import Population, exclusion_zones
from ..support.drawing.sizes import Allocation, Rule
from ..support.drawing.strata import Strata, StrataSettings, Stratification
from ..support.reading import inputs
from ..support.reading.layers import Layer
from ..support.reports.plans import Aims, Plan, plan_report, recommendation
from ..support.running import parameters as p
from ..support.running.compat import TABLE, tr
from ..support.running.settings import Definition, Settings, fixed, group
from ..support.samples import analysis
from ..support.samples.field_results import FieldTable
from ..support.samples.foreign import FieldNames
from ..support.samples.observations import Observations
from ..support.samples.revisits import Revisits, revisit_type
from ..support.samples.sample_layer import is_ours
from ..support.samples.variables import Measurements, read_variables
from ..support.samples.visits import OccasionSettings, Visits
from ..support.writing.outputs import Outputs, nullable
from ..support.writing.schema import fields_of

_LARGEST = 1e15


def _share(percent: float) -> float:
    """Below 1, a percentage was surely meant as a share."""
    return percent if percent < 1 else percent / 100


class _PilotValues(Measurements):
    fields = p.field(
        "VALUE_FIELD", tr("Pilot field"), tr("Makes the layer a pilot sample, with its measurements in this field.")
    ).then(lambda name: (name,) if name else ())
    columns = (
        p.field("TABLE_VALUE_FIELD", tr("Pilot column"), tr("The same, in the Field results table."), "TABLE")
        .advanced()
        .then(lambda name: (name,) if name else ())
    )
    domain_field = fixed("")
    domain_column = fixed("")
    coded = fixed(())


class _When(OccasionSettings):
    wanted = fixed("")


class _Allocation(Allocation):
    rule = fixed(Rule.OPTIMAL)


class _Revisits(Revisits):
    usual = revisit_type(Usual.ALWAYS)
    occasions = p.integer(
        "OCCASIONS", tr("Occasions"), tr("The change is from the first occasion to this one."), 2, MAX_OCCASIONS, 2
    )


class _Settings(Settings):
    source = inputs.optional_source(
        "INPUT",
        tr("Resource or pilot sample"),
        tr("What is to be sampled, for its strata and size; or a pilot sample; or a table of stratum and size."),
        TABLE,
    )
    strata = group(StrataSettings)
    pilot = group(_PilotValues)
    deviation = p.optional_number(
        "SD", tr("Standard deviation"), tr("A guess at how values vary: about a quarter of their range."), 0, _LARGEST
    )
    proportion = p.optional_number(
        "PROPORTION", tr("Proportion"), tr("Or a guess at a share, from 0 to 1. If in doubt, 0.5 is safe."), 0, 1
    )
    margin = p.optional_number(
        "MARGIN",
        tr("Margin of error"),
        tr("How far the estimated mean or share may be from the true one."),
        0,
        _LARGEST,
    )
    change = p.optional_number(
        "CHANGE",
        tr("Change to detect"),
        tr("The smallest change in the mean or share that matters."),
        -_LARGEST,
        _LARGEST,
    )
    loss = p.number(
        "LOSS", tr("Expected losses (%)"), tr("Sites that will be outside the target or out of reach."), 0, 95, 0
    ).then(_share)
    relative = p.flag(
        "RELATIVE", tr("Margin and change in % of the mean"), tr("With a Standard deviation, this needs the Mean.")
    ).advanced()
    mean = p.optional_number("MEAN", tr("Mean"), tr("A guess, for a relative margin."), -_LARGEST, _LARGEST).advanced()
    confidence = analysis.confidence()
    power = (
        p.number("POWER", tr("Power (%)"), tr("The chance of detecting the change."), 0.5, 99.9, 80)
        .advanced()
        .then(_share)
    )
    correlation = p.optional_number(
        "CORRELATION",
        tr("Correlation between occasions"),
        tr("Of a site's values on the first and last, from 0 to 1. By default 0, which gives revisits no credit."),
        0,
        1,
    ).advanced()
    revisits = group(_Revisits).advanced()
    in_each = p.flag(
        "EACH_STRATUM", tr("Meet the margin in each stratum"), tr("For strata that are reported on their own.")
    ).advanced()
    sharing = group(_Allocation)
    population = p.optional_integer(
        "POPULATION", tr("Units in the population"), tr("For a finite population that no layer gives."), 1, 2**31 - 1
    ).advanced()
    units = feature_units()
    exclude = exclusion_zones()
    table = group(FieldTable).advanced()
    when = group(_When).advanced()
    weight = p.field("WEIGHT_FIELD", tr("Weight field"), tr("The weights of a pilot drawn elsewhere.")).advanced()


class _Known(NamedTuple):
    """What the input tells. Arrays have an entry for each stratum."""

    strata: Strata | None = None
    size: np.ndarray = np.ones(1)
    is_finite: bool = False
    deviation: np.ndarray | None = None
    mean: float | None = None
    pilot: Pilot | None = None


class SampleSize(HaltonAlgorithm):
    key, settings, papers = "samplesize", _Settings, ("cochran",)
    keywords = "sample size,how many,power,precision,margin of error,Neyman,allocation,pilot,oversample"

    def displayName(self) -> str:
        return tr("Sample size")

    def paragraphs(self) -> list[str]:
        return [
            tr("Works out how many sites and spares you need, for a margin of error or to detect a change."),
            tr(
                "Choose it before drawing. Give a guess at the Standard deviation or the Proportion, or a pilot "
                "sample. A pilot also shows what spatial balance gains; without one the answer errs on the large side."
            ),
            tr(
                "With strata, it shares the sites out for the least cost. Give its table to any draw as the Table of "
                "sizes."
            ),
        ]

    def results(self) -> list[Definition]:
        return [
            p.sink("OUTPUT", tr("Table of sizes"), tr("The sites and spares of each stratum."), TABLE),
            p.report(tr("Report of sample size")),
            p.number_output("SAMPLE_SIZE", tr("Base sites in all")),
            p.number_output("SPARES", tr("Spares in all")),
            p.text_output("RECOMMENDATION", tr("Recommendation")),
        ]

    def execute(self, settings: _Settings, outputs: Outputs) -> str:
        if not (settings.margin or settings.change):
            raise SamplingError("Say what the survey is for: give a Margin of error, a Change to detect, or both.")
        if settings.power < 0.5:
            raise SamplingError("A Power below 50% would miss the change more often than not. Use 80 or more.")
        known = _from_pilot(settings) if settings.pilot.fields or settings.pilot.columns else _from_layer(settings)
        stage(90)
        aims, notation = _aims(settings, known), settings.revisits.notation() or "[1-0]"
        revisiting = Revisiting.of(parse_revisit(notation, settings.revisits.occasions), settings.revisits.occasions)
        planner = Planner(
            _outlook(settings, known, aims),
            settings.confidence / 100,
            revisiting,
            settings.loss,
            settings.correlation or 0,
            known.pilot,
            known=settings.proportion is not None,
        )
        least = max(2 if settings.sharing.least is None else settings.sharing.least, 1)
        size = planner.sizes(aims.margin, aims.change, aims.power, least, settings.in_each)
        n = np.minimum(size * revisiting.panels, planner.outlook.units).astype(int).tolist()
        spares = [
            int(min(spares_for(each, settings.loss), units - each)) for each, units in zip(n, planner.outlook.units)
        ]
        names = known.strata.names if known.strata else [None]
        plan = Plan(planner, aims, size, least, names, n, spares, notation)
        _warn_of_limits(plan, settings)

        stage(100)
        sizes = planner.outlook.size if known.strata or settings.population else np.full(1, np.nan)
        columns = (names, n, spares, *map(nullable, (sizes, planner.outlook.deviation, planner.margins(size))))
        fields = fields_of(["stratum", "n", "oversample", "size", "sd", "margin"])
        subject = known.strata.layer.name if known.strata else ""
        title = tr("Sizes: {}").format(subject) if subject else tr("Table of sizes")
        outputs.layer("OUTPUT", fields, [(None, list(row)) for row in zip(*columns)], len(n), title=title)
        outputs.results.update(SAMPLE_SIZE=sum(n), SPARES=sum(spares), RECOMMENDATION=recommendation(plan))
        inform(recommendation(plan))
        source = f"a pilot of {counted(known.pilot.n, 'site')}" if known.pilot else "a guess at the variation"
        sites = f"{sum(n):,}, with {counted(sum(spares), 'spare')},"
        summary = f"A sample size of {sites} was worked out from {source} (Cochran 1977)"
        if outputs.wants("REPORT"):
            outputs.report(plan_report(plan, subject, summary + ".").html)
        return summary


def _from_layer(settings: _Settings) -> _Known:
    chosen = settings.strata.chosen()
    if not (settings.source or chosen.raster):
        if chosen.field:
            raise SamplingError("A Stratum field is set, but no layer. Choose the resource.")
        return _Known()
    layer = settings.source and settings.source.read()
    if layer and all(geometry.isEmpty() for geometry in layer.geometries):
        return _from_table(layer, chosen)
    if layer and is_ours(layer):
        raise SamplingError(f"{layer.title} is a sample. Choose its Pilot field, or choose the resource instead.")
    population = Population(layer, strata=chosen, units=settings.units, exclude=settings.exclude)
    size = np.array([population.ground.size(part) for part in population.by_stratum()])
    if not size.all():
        raise SamplingError("The exclusion zones cover a whole stratum. Filter that stratum out of the input.")
    return _Known(population.strata, size, population.is_finite)


def _from_table(layer: Layer, chosen: Stratification) -> _Known:
    layer.require(["size"], '"Sample size", or one with geometry')
    field = chosen.field or ("stratum" if any(layer.texts("stratum")) else "")
    strata, size = Strata.of_field(layer, np.arange(len(layer.rows)), Stratification(field)), layer.numbers("size")
    if not (size > 0).all():
        raise SamplingError(
            f"{layer.cell('size', int((size > 0).argmin()))} is not above 0. Give each stratum its size."
        )
    return _Known(strata, np.bincount(strata.number, size))


def _from_pilot(settings: _Settings) -> _Known:
    if settings.source is None:
        raise SamplingError("A Pilot field is set, but no layer. Choose the pilot sample.")
    names = [*settings.pilot.fields, *settings.pilot.columns]
    if len(names) > 1 or settings.deviation or settings.proportion or settings.strata.raster:
        raise SamplingError(
            "Give one of a Pilot field, a Pilot column, a Standard deviation and a Proportion, without a raster."
        )
    chosen = FieldNames(weight=settings.weight, stratum=settings.strata.field)
    rounds = Visits(settings.source, settings.table, chosen, settings.when, settings.pilot.fields).up_to_wanted()
    sample = rounds[-1].sample
    if not sample.fields.weight:
        inform("The pilot has no weights, so its sites were taken to be equally likely.")
        sample.weigh_equally()
    seen = Observations(rounds[-1], analysis.latest_fieldwork(rounds), needs_places=False)
    ((variable,),) = read_variables(settings.pilot, [seen], names)
    if variable.numbers is None and len(variable.shares) != 2:
        raise SamplingError(f'"{variable.name}" holds neither numbers nor two categories. Choose another Pilot field.')
    y = variable.shares[max(variable.shares)] if variable.numbers is None else variable.numbers
    sites = analysis.sites_for(seen, Method.AUTOMATIC, weight_by_resource=False)
    learned = learn(sites, y, variable.blank, len(sample.names))
    size = np.array([each.size for each in sample.descriptions])
    size = np.where(np.isfinite(size), size, np.bincount(sites.stratum, sites.weight, len(size)))
    if not size.all():
        raise SamplingError("A stratum of the pilot has no sampled site, so its size is not known. Leave it out.")
    strata = Strata(
        sample.layer, [name for name in sample.names if name is not None], sample.stratum, sample.fields.stratum
    )
    return _Known(strata, size, sample.descriptions[0].is_finite, learned.deviation, learned.mean, learned.pilot)


def _aims(settings: _Settings, known: _Known) -> Aims:
    mean = next((each for each in (settings.mean, settings.proportion, known.mean) if each is not None), None)
    margin, change, scale = settings.margin, settings.change, 1.0
    if settings.relative:
        if not mean:
            raise SamplingError("A relative margin or change needs a Mean other than 0. Give one.")
        scale = abs(mean) / 100
        if any(each and abs(each) < 1 for each in (margin, change)):
            warn("The margin and change were read as percentages of the mean. Type 10, not 0.1, for a tenth.")
    margin, change = margin and margin * scale, change and change * scale
    share = settings.proportion
    if share is not None and not (0 < share < 1 and (margin or 0) < 1 and 0 <= share + (change or 0) <= 1):
        raise SamplingError(
            "A Proportion must lie between 0 and 1, also after the change. Its margin and change are shares too: "
            "type 0.05 for five percentage points."
        )
    return Aims(margin or None, abs(change) if change else None, settings.power, mean, share is not None, change or 0)


def _outlook(settings: _Settings, known: _Known, aims: Aims) -> Outlook:
    strata, size, share = known.strata, known.size, settings.proportion
    if (settings.sharing.sd_field or settings.sharing.cost_field) and not (strata and strata.values):
        raise SamplingError("Standard deviations and costs by stratum need strata. Choose the Stratum field.")
    guesses: Sequence[object] = (settings.deviation, share, settings.sharing.sd_field, known.pilot)
    if sum(map(bool, guesses)) != 1:
        raise SamplingError(
            "Say in just one way how values vary: by a Standard deviation above 0, a Proportion, a Standard deviation "
            "field, or a Pilot field."
        )
    if share:
        after = share + aims.signed_change
        # A change is between two shares, each with its own variance.
        variance = max(share * (1 - share) * bool(aims.margin), (share * (1 - share) + after * (1 - after)) / 2)
        deviation = np.full(len(size), math.sqrt(variance))
    elif strata and settings.sharing.sd_field:
        deviation = strata.column(settings.sharing.sd_field)
    else:
        deviation = np.full(len(size), settings.deviation) if known.deviation is None else known.deviation
    if settings.population:
        size = np.maximum(size / size.sum() * settings.population, 1)
    units = np.round(size) if known.is_finite or settings.population else np.full(len(size), math.inf)
    return Outlook(size, units, deviation, np.array(settings.sharing.costs(strata) if strata else [1.0]))


def _warn_of_limits(plan: Plan, settings: _Settings) -> None:
    planner, aims = plan.planner, plan.aims
    if sum(plan.n) + sum(plan.spares) > MAX_SITES:
        warn(f"A draw makes at most {MAX_SITES:,} sites and spares.")
    if not plan.meets_aims:
        warn("Even every unit that can be expected to give a value falls short of the aim. The answer is all of them.")
    if settings.proportion and sum(plan.n) * min(settings.proportion, 1 - settings.proportion) < 5:
        warn("Fewer than five sites are expected in the rarer class, so the real interval will be wider than planned.")
    if aims.change and planner.revisiting.both and settings.correlation is None:
        warn(
            "Revisits were given no credit. With a Correlation between occasions, often 0.5 to 0.9, fewer sites will "
            "do."
        )
