"""What the estimates of one occasion and of several have in common."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ....core.analysis.estimate import Value
from ....core.analysis.summaries import Estimate
from ....core.common.feedback import counted, inform, warn
from ....core.errors import SamplingError
from ....core.programmes.description import BOXES
from ....core.programmes.losses import NO_ACCESS, NOT_TARGET, SAMPLED, UNKNOWN
from ....core.variance.methods import Method
from ....core.variance.sites import WeightedSites
from ..running import parameters as p
from ..running.compat import tr
from ..running.settings import Setting
from ..writing.outputs import nullable
from .fieldwork import adjusted, warn_of_doubtful_weights
from .observations import Fieldwork, Observations
from .sample_layer import SampleLayer, is_adjusted
from .statuses import USUAL_WORDS, UnknownStatusError, are_understood, meanings, status_column
from .variables import warn_of_odd_legacy
from .visits import Round

ESTIMATE_FIELDS = [
    "variable",
    "statistic",
    "category",
    "domain",
    "estimate",
    "std_error",
    "lower",
    "upper",
    "n",
    "method",
    "domain_by",
]


def variance_method(default: Method) -> Setting[Method]:
    options = [tr("Local mean"), tr("Simple random"), tr("Sen-Yates-Grundy (BAS+m)"), tr("Automatic")]
    help_text = tr(
        "Automatic suits the estimator and the interval to the design and the data. Local mean equals spsurvey, and "
        "runs narrow on data with no spatial pattern. Simple random errs on the wide side."
    )
    setting = p.choice("VARIANCE", tr("Variance"), help_text, options, int(default))
    return setting.advanced().starting_on(int(Method.AUTOMATIC)).then(Method)


def confidence() -> Setting[float]:
    return p.number(
        "CONFIDENCE", tr("Confidence level (%)"), tr("The level of the intervals."), 50, 99.99, 95
    ).advanced()


def by_resource() -> Setting[bool]:
    help_text = tr(
        "For a sample of boxes: count each by the area, length or points in it, for values that are per unit of that. "
        "Otherwise each box counts once, as suits a box's own total."
    )
    return p.flag("BY_RESOURCE", tr("Weight boxes by their resource"), help_text).advanced()


def needs_places(method: Method) -> bool:
    return method in (Method.LOCAL_MEAN, Method.SEN_YATES_GRUNDY)


def sites_for(seen: Observations, method: Method, weight_by_resource: bool) -> WeightedSites:
    """With all that is doubtful about them said."""
    seen.warn_of_gaps()
    _warn_of_large_units(seen)
    sites = seen.with_frame() if method == Method.SEN_YATES_GRUNDY else seen.sites
    for axis in range(2):
        warn_of_odd_legacy(seen, "where they lie", sites.xy[:, axis], seen.sampled)
    if method == Method.LOCAL_MEAN:
        inform("The local mean gives intervals that are often too narrow. VARIANCE=3, Automatic, keeps to their level.")
        if (
            seen.sample.is_ours
            and not seen.sample.descriptions[0].is_foreign
            and ((sites.spread < 0.5) | sites.at_random).any()
        ):
            warn(
                "The local mean variance assumes a well-spread sample, and this design spreads this resource little "
                "better than chance. Its intervals are too narrow. Set the Variance to Automatic."
            )
    if method == Method.AUTOMATIC:
        _warn_of_unknown_gaps(seen.sample)
    return _by_resource(seen, sites, weight_by_resource)


def _warn_of_unknown_gaps(sample: SampleLayer) -> None:
    """A sample of version 1.0.0 shows that its sequence was thinned, but not whether by an outline or by many holes."""
    described, layer = sample.descriptions[0], sample.layer
    if not sample.is_ours or described.number or described.is_foreign or not described.spread:
        return
    index = layer.integers("halton_idx", blank=0) if layer.has("halton_idx") else 0 * sample.order
    strata = sample.in_order(sample.live[index[sample.live] > 0])
    steps = np.concatenate([np.arange(0), *(np.diff(index[rows]) for _, rows in strata)])
    if (steps > 1).sum() > len(steps) / 4:
        warn(
            "This sample does not record how broken up its resource is. If that is thin or in many small pieces, the "
            "intervals can be too narrow. Draw it again with the same input and seed, which gives the same sites and "
            "IDs, or set the Variance to Simple random."
        )


def _warn_of_large_units(seen: Observations) -> None:
    """Where certain units were lost or resting, and the sample does not record their sizes."""
    sample, fieldwork = seen.sample, seen.fieldwork
    missing = sample.drawn_certain & ~(fieldwork.due & np.isin(fieldwork.outcome, [SAMPLED, NOT_TARGET]))
    if (sample.size_share[missing] == 0).any():
        warn(
            "Some units that were drawn with certainty were lost or not due. For a value that grows with their size, "
            "estimates can then be too low by more than is shown. Compare their sizes with those of the rest."
        )


def _by_resource(seen: Observations, sites: WeightedSites, wanted: bool) -> WeightedSites:
    layer = seen.sample.layer
    name = next((name for name in ("res_size", "n_points") if layer.has(name)), "")
    if seen.sample.descriptions[0].unit != BOXES or not name:
        if wanted:
            raise SamplingError(
                'Only a sample from "Halton frame" knows the resource in each box. Untick "Weight boxes by their '
                'resource".'
            )
        return sites
    measure = layer.numbers(name)[seen.rows]
    if not wanted:
        if np.nanmin(measure) < 0.99 * np.nanmax(measure):
            warn(
                f"Each box counts once, though some hold less of the resource than others ({name}). Means are means "
                f'over boxes. For the mean over the ground, tick "Weight boxes by their resource" (BY_RESOURCE).'
            )
        return sites
    if not (measure > 0).all():
        raise SamplingError(
            f"{layer.cell(name, seen.rows[~(measure > 0)][0])} is not above 0. Restore it from the frame."
        )
    inform(f"Each box counts by the resource in it ({name}), so totals take values as being per unit of that.")
    return replace(sites, measure=measure)


def row_of(estimate: Estimate) -> list[object]:
    return [*estimate[:4], *nullable(np.array(estimate.value[:4])), *estimate.value[4:], estimate.domain_by]


def variance_in_words(values: Sequence[Value], method: Method) -> str:
    used = "; ".join(dict.fromkeys(part for each in values for part in each.method.split("; ")))
    cited = "; Stevens and Olsen 2003" if "local mean" in used else ""
    refined = (
        "; scaled for its bias, with Student's t and a correction for skewness" if method == Method.AUTOMATIC else ""
    )
    return f"variance: {used}{cited}{refined}"


def facts_of(seen: Observations, sampled: int) -> dict[str, str]:
    """For the head of a report."""
    sample, described = seen.sample, seen.sample.descriptions[0]
    strata = counted(len(sample.names), "stratum", "strata") if sample.fields.stratum else ""
    panels = counted(described.panels, "panel") if described.panels else ""
    return {
        tr("Layer"): sample.layer.name,
        tr("Design"): ", ".join(filter(None, [described.design_name, strata, panels])),
        tr("Sites sampled"): f"{sampled:,}",
    }


def layer_has_statuses(rounds: Sequence[Round], words: Mapping[str, str], may_be_other: bool) -> bool:
    """Whether its field "status" tells of visits. If it `may_be_other`, such as a condition, its words must show that.

    An agency's layer with weights of 0 has been adjusted already.
    """
    first = rounds[0]
    if first.results.table is not None or not first.sample.layer.has("status"):
        return False
    is_raw = first.sample.is_ours or all((each.sample.weights() > 0).all() for each in rounds)
    statuses = [word for each in rounds for word in each.sample.layer.texts("status")]
    return is_raw and (not may_be_other or (any(statuses) and are_understood(statuses, words)))


def latest_fieldwork(rounds: Sequence[Round]) -> Fieldwork:
    """The layer's own weights, unless the table's statuses or occasions show that they are not those wanted."""
    last = rounds[-1]
    sample, status = last.sample, status_column([each.results for each in rounds])
    if not is_adjusted(sample.layer) and layer_has_statuses(rounds, USUAL_WORDS, may_be_other=True):
        status = "status"
    if is_adjusted(sample.layer):
        adjusted_for = set(sample.layer.texts("adj_occ")) - {""}
        if not last.label or adjusted_for == {last.label} or not (adjusted_for or status):
            return Fieldwork.in_layer(sample)._replace(status=status)
    elif not (status or (last.label and last.sample is rounds[0].sample and last.results.table)):
        return Fieldwork.in_layer(sample)
    if sample.is_ours and sample.fields.weight.lower() != "weight":
        return Fieldwork.in_layer(sample)
    classes = "adj_class" if sample.layer.has("adj_class") else ""
    try:
        (result,) = adjusted(rounds, status, meanings(USUAL_WORDS), classes, every=False)
    except SamplingError as error:
        if last.label and isinstance(error, UnknownStatusError):
            raise SamplingError(
                f'The table has statuses of its own, so run "Adjust after fieldwork" for the occasion {last.label} '
                f"first."
            ) from error
        if last.label:
            raise
        warn('The table\'s statuses were not used. If sites were lost or replaced, run "Adjust after fieldwork" first.')
        return Fieldwork.in_layer(sample)
    if last.label or np.isin(result.outcome[sample.live], [NOT_TARGET, NO_ACCESS, UNKNOWN]).any():
        inform('The weights were adjusted for the visits recorded, as "Adjust after fieldwork" would.')
    warn_of_doubtful_weights(result)
    return Fieldwork.of(result, status)
