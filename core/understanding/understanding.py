"""A sample and its field results, understood once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..common.feedback import counted, inform, listed, warn
from ..errors import SamplingError
from ..fieldwork.adjusting import Adjusted, adjusted
from ..fieldwork.cautions import warn_of_doubtful_weights
from ..fieldwork.observations import Fieldwork, Observations
from ..fieldwork.rounds import Round
from ..fieldwork.sites import Places
from ..programmes.losses import NO_ACCESS, NOT_TARGET, PENDING, SAMPLED, UNKNOWN
from ..tables.columns import Table
from .choices import Choices, Purpose
from .domains import loss_classes
from .results import TableReader
from .statuses import UnknownStatusError, are_understood, meanings, read_outcomes, status_column, without_failed_tries
from .variables import Seen
from .visits import Visit, Visits, numbers_in_schedule


class Understanding:
    """`visits` are the occasions up to the one wanted. `status` names the column of statuses, if there is one."""

    def __init__(
        self, sample: Table, places: Places, table: TableReader | None, choices: Choices, purpose: Purpose
    ) -> None:
        self.choices, self.purpose = choices, purpose
        self.timeline = Visits(sample, places, table, choices, purpose)
        self.visits = self.timeline.up_to_wanted()
        self.status = self._status()
        was_classed = purpose in (Purpose.ESTIMATE, Purpose.CHANGE) and sample.has("adj_class")
        self.class_field = choices.statuses.class_field or ("adj_class" if was_classed else "")

    @property
    def last(self) -> Visit:
        return self.visits[-1]

    def _status(self) -> str:
        chosen = self.choices.statuses
        found = chosen.column or status_column([each.results for each in self.visits], chosen.words)
        if self.purpose in (Purpose.ADJUST, Purpose.KIT):
            return found or "status"
        return found or ("status" if self._sample_has_statuses() else "")

    def _sample_has_statuses(self) -> bool:
        """Whether its field "status" tells of visits, and is no condition or the like.

        An agency's layer with weights of 0 has been adjusted already.
        """
        first, is_change = self.visits[0], self.purpose == Purpose.CHANGE
        if (
            first.results.table
            or not first.sample.columns.has("status")
            or (first.sample.sites.adjustment and not is_change)
        ):
            return False
        is_raw = first.sample.sites.is_ours or all((each.sample.sites.weight > 0).all() for each in self.visits)
        statuses = [word for each in self.visits for word in each.sample.columns.texts("status")]
        may_be_other = not is_change or "status" in map(str.lower, self.choices.of_sample)
        return is_raw and (
            not may_be_other or (any(statuses) and are_understood(statuses, self.choices.statuses.words))
        )

    def rounds(self) -> list[Round]:
        """Without a column of statuses, each site with a record was sampled."""
        visits, meaning = self.visits, meanings(self.choices.statuses.words)
        if self.status.lower() not in ("", "status"):
            inform(f'The statuses were read from "{self.status}".')
        if self.purpose != Purpose.CHANGE and visits[0].sample is not self.last.sample:
            visits = visits[-1:]
        labels = loss_classes([each.results for each in visits], self.class_field)
        rounds = []
        for visit, number, label in zip(visits, numbers_in_schedule(visits), labels):
            sites, results = visit.sample.sites, visit.results
            has_record = np.isin(np.arange(sites.count), results.site)
            if self.status:
                outcome = read_outcomes(results.column(self.status), meaning, sites, dated=bool(visit.label))
            else:
                outcome = np.where(has_record | (results.table is None), SAMPLED, PENDING).astype(object)
            rounds.append(Round(visit.label, visit.time, number, sites, outcome, has_record, label, bool(self.status)))
        return rounds

    def adjusted(self) -> list[Adjusted]:
        """For a change every occasion, and otherwise the last."""
        results = list(adjusted(self.rounds(), every=self.purpose == Purpose.CHANGE))
        for result in results if self.purpose != Purpose.KIT else []:
            warn_of_doubtful_weights(result, self.class_field)
        return results

    def observed(self, needs_places: bool) -> list[Seen]:
        """The occasions to be estimated, each with its weights."""
        pairs = (
            list(zip(self.visits, self._every())) if self.purpose == Purpose.CHANGE else [(self.last, self._latest())]
        )
        if self.purpose == Purpose.CHANGE:
            pairs = _surveyed(pairs)
        return [
            Seen(
                visit.sample,
                without_failed_tries(visit.results, self.status, fieldwork.outcome == SAMPLED),
                Observations(fieldwork, needs_places),
            )
            for visit, fieldwork in pairs
        ]

    def _every(self) -> list[Fieldwork]:
        first = self.visits[0]
        if self.status or (first.results.table and first.sample is self.last.sample):
            return list(map(Fieldwork.of, self.adjusted()))
        return list(map(_as_it_stands, self.visits))

    def _latest(self) -> Fieldwork:
        """The sample's own weights, unless the table's statuses or occasions show that they are not those wanted."""
        last, earlier = self.last, self.last.sample.sites.adjustment
        if earlier:
            if not last.label or earlier.occasion == last.label or not (earlier.occasion or self.status):
                return _as_it_stands(last)
        elif not (self.status or (last.label and last.sample is self.visits[0].sample and last.results.table)):
            return _as_it_stands(last)
        if last.sample.sites.is_ours and last.sample.fields.weight.lower() not in ("weight", ""):
            self.status = ""
            return _as_it_stands(last)
        try:
            (result,) = self.adjusted()
        except SamplingError as error:
            if last.label and isinstance(error, UnknownStatusError):
                raise SamplingError(
                    f'The table has statuses of its own, so run "Adjust after fieldwork" for the occasion {last.label} '
                    f"first."
                ) from error
            if last.label:
                raise
            warn(
                'The table\'s statuses were not used. If sites were lost or replaced, run "Adjust after fieldwork" '
                "first."
            )
            self.status = ""
            return _as_it_stands(last)
        if last.label or np.isin(result.outcome, [NOT_TARGET, NO_ACCESS, UNKNOWN]).any():
            inform('The weights were adjusted for the visits recorded, as "Adjust after fieldwork" would.')
        return Fieldwork.of(result)


def _as_it_stands(visit: Visit) -> Fieldwork:
    sites, name = visit.sample.sites, visit.sample.fields.weight
    outcome = np.where(_counted(visit), SAMPLED, PENDING).astype(object)
    visits = Round(visit.label, visit.time, 0, sites, outcome, outcome == SAMPLED, visit.sample.columns.blanks(), False)
    if sites.adjustment is None:
        return Fieldwork.as_given(visits)
    if name.lower() not in ("weight", "used_wt"):
        warn(f'The Weight field "{name}" was used, not the adjusted "weight". Clear it to use that.')
    return Fieldwork.as_adjusted(visits, sites.adjustment)


def _counted(visit: Visit) -> np.ndarray:
    """Spares of a sample from elsewhere count only if weights other than spsurvey's own were made for them."""
    sites, name = visit.sample.sites, visit.sample.fields.weight
    spare = ~sites.in_use
    if sites.is_ours or not spare.any():
        return sites.in_use
    if name.lower() not in ("wgt", ""):
        inform(f'Spares with a weight in "{name}" were taken to have been used.')
        return sites.in_use | (sites.weight > 0)
    warn(
        f"Left out {counted(int(spare.sum()), 'spare')} marked Over: {listed(sites.ids[spare], 4)}. If some were "
        f'used, run "Adjust after fieldwork" first.'
    )
    return sites.in_use


def _surveyed(pairs: Sequence[tuple[Visit, Fieldwork]]) -> list[tuple[Visit, Fieldwork]]:
    done = [(visit, fieldwork) for visit, fieldwork in pairs if fieldwork.has_sampled]
    if not done:
        raise SamplingError("No site has been sampled yet. Record the visits, with their statuses, and run this again.")
    if empty := [visit.label for visit, fieldwork in pairs if not fieldwork.has_sampled]:
        warn(f"Left out occasions with no sampled site: {listed(empty)}.")
    if len(done) == 1:
        warn("There is only one occasion, so there is a status but no change.")
    return done
