"""From the crew's words for what became of a site to outcomes."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

import numpy as np

from ..common.feedback import counted, listed, warn
from ..errors import SamplingError
from ..fieldwork.sites import Sites
from ..programmes.losses import NO_ACCESS, NOT_TARGET, PENDING, SAMPLED, UNKNOWN
from ..tables.values import text_of, tidy
from .choices import USUAL_WORDS
from .results import Column, Results

_SURELY_STATUS = re.compile(r"(?:(?:eval|visit|site)[ _-]?)?status", re.IGNORECASE)
MAYBE_STATUS = re.compile(r"(?:.*[ _-]|eval|visit|site)?status|outcome", re.IGNORECASE)


class UnknownStatusError(SamplingError):
    """A status is in none of the lists."""


def _key(status: object) -> str:
    """Without case, or the spaces and dashes that part words. Those in codes such as -1 and 1-2 stay."""
    return re.sub(r"(?<=[^\W\d])[\s_\u2010-\u2015-]+(?=[^\W\d])", "", tidy(status).casefold())


def meanings(words: Mapping[str, str]) -> dict[str, str]:
    """The outcome of each status. A list that the user has changed overrules those left as they were."""
    usual: dict[str, str] = {}
    changed: dict[str, str] = {}
    for outcome, text in words.items():
        found = usual if text == USUAL_WORDS[outcome] else changed
        for value in filter(str.strip, re.split("[,;]", text)):
            if found.setdefault(_key(value), outcome) != outcome:
                raise SamplingError(f'The status "{value.strip()}" is listed under two meanings. Keep it under one.')
    return {**usual, **changed}


def are_understood(statuses: Iterable[str], words: Mapping[str, str]) -> bool:
    return {_key(each) for each in set(statuses) if text_of(each)} <= set(meanings(words))


def status_column(occasions: Sequence[Results], words: Mapping[str, str] = USUAL_WORDS) -> str:
    """The table's column of statuses, if it has one. One such as breeding_status must show it by its words."""
    names = [name for name in occasions[0].table_columns if MAYBE_STATUS.fullmatch(name)]
    telling = {key for key, outcome in meanings(words).items() if outcome in (SAMPLED, NOT_TARGET, NO_ACCESS)}

    def tells(name: str) -> bool:
        return any(_key(word) in telling for each in occasions for word in set(map(tidy, each.column(name).values)))

    plain = [name for name in names if name.lower() == "status"]
    return next(chain(plain, filter(tells, names), filter(_SURELY_STATUS.fullmatch, names)), "")


def failed_tries(column: Column) -> np.ndarray:
    """A mask of the cells that say, in the usual words, that the site was not reached."""
    meaning = meanings(USUAL_WORDS)
    return np.array([meaning.get(_key(each)) in (NO_ACCESS, UNKNOWN, PENDING) for each in column.values], bool)


def without_failed_tries(results: Results, status: str, sampled: np.ndarray) -> Results:
    """A site that was `sampled` at a second try has a row for the first one too, which is no subplot.

    The crew's words for a success are those of the sampled sites that have only one.
    """
    if not results.in_table(status) or status in results.own:
        return results
    sites, keys = results.site.tolist(), list(map(_key, results.column(status).values))
    words = defaultdict(set)
    for site, key in zip(sites, keys):
        if key and sampled[site]:
            words[site].add(key)
    successes = {SAMPLED}.union(*(own for own in words.values() if len(own) == 1))
    failed = np.array(
        [key in words[site] - successes and bool(words[site] & successes) for site, key in zip(sites, keys)], bool
    )
    if failed.any():
        warn(
            f"Left out {counted(int(failed.sum()), 'row')} of sites that were sampled at another try. A subplot that "
            "could not be measured needs the status of its site, and NA as its value."
        )
    return results.only(~failed)


def read_outcomes(column: Column, meaning: Mapping[str, str], sites: Sites, dated: bool) -> np.ndarray:
    """The outcome of each row of the sample."""
    live, ids = sites.is_live, sites.ids
    outcome_of = {
        text: meaning.get(_key(text), None if text_of(text) else PENDING) for text in set(map(tidy, column.values))
    }
    cells = [(at, site, tidy(column.values[at])) for at, site in enumerate(column.site.tolist()) if live[site]]
    unknown = [(at, text) for at, _, text in cells if outcome_of[text] is None]
    if unknown:
        raise UnknownStatusError(
            f'{column.cell(unknown[0][0])} holds "{unknown[0][1]}", a status with no meaning. List each of '
            f'{listed(dict.fromkeys(text for _, text in unknown))} under "Sampled", "Not in the target population", '
            '"No access", "Unknown eligibility" or "Not yet visited".'
        )
    outcomes, repeated = np.full(len(live), PENDING, object), []
    for at, site, text in cells:
        both = {outcomes[site], outcome_of[text]} - {PENDING}
        if PENDING not in (outcomes[site], outcome_of[text]):
            repeated.append(ids[site])
        if NOT_TARGET in both and both - {NOT_TARGET, UNKNOWN}:
            raise SamplingError(
                f'{column.cell(at)} disagrees with an earlier row on whether "{ids[site]}" is in the target '
                "population. Correct one of them or, for visits in different years, choose the Occasion column."
            )
        outcomes[site] = next((each for each in (SAMPLED, NOT_TARGET, NO_ACCESS, UNKNOWN) if each in both), PENDING)
    if repeated:
        warn(
            f"The table has more than one row for {listed(dict.fromkeys(repeated))}. Each counts as one visit, sampled "
            f"if any row says so.{'' if dated else ' For visits in different years, choose the Occasion column.'}"
        )
    return outcomes
