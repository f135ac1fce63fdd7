"""Estimates of one occasion, or of every occasion with their changes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..analysis.change import STATUS, Finding, Monitoring
from ..analysis.summaries import Estimate, Occasion, Variable, Wanted, domains_of, estimate_all, warn_of_weak
from ..common.feedback import counted, listed, stage
from ..errors import SamplingError
from ..fieldwork.cautions import warn_of_sites
from ..resources.strata import loose
from ..understanding.choices import Purpose
from ..understanding.domains import outcome_variables, read_domains
from ..understanding.identities import identities_of, numbered
from ..understanding.understanding import Understanding
from ..understanding.variables import Seen, read_variables, wanted_names
from ..variance.methods import Method
from ..variance.sites import WeightedSites
from .known import by_resource, known_sizes
from .questions import Question


class Answer(NamedTuple):
    """`variables` has each variable on each of the occasions that were `seen`. `methods` says what was done."""

    findings: list[Finding]
    seen: Sequence[Seen]
    variables: Sequence[Sequence[Variable]]
    sites_sampled: int
    methods: str

    @property
    def estimates(self) -> list[Estimate]:
        return [each.estimate for each in self.findings]


def weighted_sites(seen: Seen, question: Question) -> WeightedSites:
    """With all that is doubtful about them said."""
    warn_of_sites(seen.due, question.method)
    sites = seen.due.with_frame() if question.method == Method.SEN_YATES_GRUNDY else seen.due.weighted
    return by_resource(seen.due, sites, question.by_resource)


def answer(understood: Understanding, question: Question) -> Answer:
    is_change, method = understood.purpose == Purpose.CHANGE, question.method
    if is_change and method == Method.SEN_YATES_GRUNDY:
        raise SamplingError("Sen-Yates-Grundy does not apply to a change. Set the Variance to Automatic.")
    if not understood.last.sample.fields.weight:
        title = understood.last.sample.sites.title
        raise SamplingError(f'{title} has no field "weight". Choose the Weight field under the advanced parameters.')
    stage(35)
    seen = understood.observed(needs_places=method in (Method.LOCAL_MEAN, Method.SEN_YATES_GRUNDY))
    weighted = [weighted_sites(each, question) for each in seen]
    bookkeeping = [understood.timeline.field, understood.status, understood.class_field, *question.domains]
    names = wanted_names(question.variables, understood.choices.values, seen[0].results, bookkeeping)
    of_outcomes = {name: own for name in names if (own := outcome_variables(seen, name, understood.status))}
    measured = [name for name in names if name not in of_outcomes]
    variables = read_variables(understood.choices.values, seen, measured, were_chosen=bool(question.variables))
    _require_thresholds(question, [each[0] for each in variables])
    identities, strata = identities_of(seen), numbered([each.due.stratum_names.tolist() for each in seen])

    def findings(own: Sequence[Sequence[Variable]], sites: Sequence[WeightedSites], of_all: bool) -> Iterator[Finding]:
        """`of_all` sites with an outcome, or just of those sampled."""
        labels = read_domains(
            seen, question.domains, [each.due.evaluated if of_all else each.due.sampled for each in seen]
        )
        known = [None] * len(seen) if of_all else known_sizes(seen, sites, question)
        occasions = [
            Occasion(
                each.due.round.label,
                each.due.round.time,
                sites[at],
                identities[at],
                strata[at],
                [variable[at] for variable in own],
                domains_of(len(sites[at]), labels[at]),
                known[at],
            )
            for at, each in enumerate(seen)
        ]
        wanted = _wanted(question, list(labels[0]), seen[0].sample.fields.stratum)
        if is_change:
            return Monitoring(occasions, method, question.confidence, wanted).findings()
        found = estimate_all(occasions[0], method, question.confidence, wanted)
        return (Finding(STATUS, occasions[0].label, None, math.nan, each) for each in found)

    stage(95)
    found = list(findings(variables, weighted, of_all=False)) if variables else []
    if of_outcomes:
        evaluated = [each.due.of_outcomes(own) for each, own in zip(seen, weighted)]
        found += findings(list(of_outcomes.values()), evaluated, of_all=True)
    estimates = [each.estimate for each in found]
    warn_of_weak(estimates)
    sampled = {site for own, each in zip(identities, seen) for site in own[each.due.sampled].tolist()}
    count = len(sampled) if is_change else int(seen[0].due.sampled.sum())
    return Answer(
        found, seen, [*variables, *of_outcomes.values()], count, _methods(estimates, seen, question, is_change)
    )


def _require_thresholds(question: Question, variables: Sequence[Variable]) -> None:
    unknown = set(question.thresholds.limits) - {
        "",
        *(loose(each.name) for each in variables if each.numbers is not None),
    }
    if unknown:
        raise SamplingError(f"The thresholds name {listed(sorted(unknown))}, which is not among the numbers estimated.")


def _wanted(question: Question, fields: Sequence[str], stratum_field: str) -> Wanted:
    if question.differences and not fields:
        raise SamplingError("There are no domains to compare. Choose a Domain field.")
    compared = [field for field in fields if field != stratum_field] or fields
    return Wanted(
        question.percentiles, question.thresholds, question.distribution, compared if question.differences else ()
    )


def _methods(estimates: Sequence[Estimate], seen: Sequence[Seen], question: Question, is_change: bool) -> str:
    level = f"with {100 * question.confidence:g}% confidence intervals"
    if is_change:
        visits = counted(sum(int(each.due.sampled.sum()) for each in seen), "visit")
        text = (
            f"Status, change and least-squares trend, {level}, were estimated from {visits} on "
            f"{counted(len(seen), 'occasion')}"
        )
    else:
        text = (
            f"Horvitz-Thompson estimates {level} were computed from "
            f"{counted(max(each.value.n for each in estimates), 'site')}"
        )
    text += ", each box weighted by its resource" if question.by_resource else ""
    text += f", scaled to the known sizes of {question.known_field}" if question.known_field else ""
    used = "; ".join(dict.fromkeys(part for each in estimates for part in each.value.method.split("; ")))
    used += "; Stevens and Olsen 2003" if "local mean" in used else ""
    if question.method == Method.AUTOMATIC:
        used += "; scaled for its bias, with Student's t and a correction for skewness"
    return f"{text} (variance: {used})"
