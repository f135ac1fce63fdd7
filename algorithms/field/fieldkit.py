"""halton:fieldkit"""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingUtils
from qgis.PyQt import sip

from ...core.common.feedback import counted, inform, listed, stage, warn
from ...core.errors import SamplingError
from ...core.fieldwork.adjusting import season_ahead
from ...core.fieldwork.rounds import Units, panels_due
from ...core.fieldwork.sites import repeated
from ...core.programmes.losses import PENDING
from ...core.programmes.revisit import parse_sizes
from ...core.understanding.choices import Choices, Purpose
from ...core.understanding.sample import Sample
from ..base import HaltonAlgorithm
from ..support.kit import contents
from ..support.kit.contents import FILES, SPARE, Kit
from ..support.kit.gpx import gpx
from ..support.kit.package import VISITS, write_package
from ..support.kit.printout import write_printout
from ..support.kit.project import map_layers, write_project
from ..support.kit.seal import require_blank, seal
from ..support.kit.workbook import write_workbook
from ..support.reading import inputs
from ..support.reading.layers import Layer
from ..support.running import parameters as p
from ..support.running.compat import ANY_LAYER, NO_THREADING, tr
from ..support.running.settings import Definition, Settings, fixed, group
from ..support.samples.sample_layer import SampleLayer
from ..support.samples.settings import FieldTable, OccasionSettings, SampleFields, Statuses, results_table, understand
from ..support.writing.outputs import Outputs, unwritable


class _Table(FieldTable):
    source = results_table(tr("The visits so far. They decide the replacements, and are copied into the new kit."))


class _When(OccasionSettings):
    field = p.text("OCCASION_FIELD", tr("Occasion column"), tr("The table's column that dates each visit.")).advanced()
    wanted = p.text(
        "OCCASION",
        tr("Occasion"),
        tr("Its year, or its number in the schedule. By default the kit is for the whole sample."),
    )


class _Statuses(Statuses):
    field = fixed("")
    classes = fixed("")


class _Settings(Settings):
    source = inputs.source("INPUT", tr("Sample"), tr("The sample, with its spares and any panels."), ANY_LAYER)
    when = group(_When)
    measurements = p.text(
        "MEASUREMENTS",
        tr("Measurements"),
        tr('What the crew records, such as "depth, nests: count, habitat: bog|heath, observer: text".'),
    ).then(contents.measurements)
    table = group(_Table)
    background = inputs.optional_source(
        "BACKGROUND", tr("Background"), tr("For the maps: the study area, say."), ANY_LAYER
    )
    read_only = (
        p.choice(
            "APP",
            tr("Phone app"),
            tr("Each has its own way to keep the crew from moving, adding or deleting sites."),
            [tr("QField"), tr("Mergin Maps, or QGIS itself")],
        )
        .optional()
        .then(bool)
    )
    panels = p.text(
        "DUE_PANELS", tr("Panels to visit"), tr("Such as 1,3, in place of the sample's schedule.")
    ).advanced()
    statuses = group(_Statuses).advanced()
    fields = group(SampleFields).advanced()


class FieldKit(HaltonAlgorithm):
    key, settings, papers = "fieldkit", _Settings, ("master",)
    keywords = "field,crew,QField,Mergin Maps,GPS,GPX,PDF,print,form,workbook,Excel,export"

    def displayName(self) -> str:
        return tr("Make field kit")

    def flags(self) -> Any:
        """It builds a project and draws a map, which belong on the main thread."""
        return super().flags() | NO_THREADING

    def paragraphs(self) -> list[str]:
        return [
            tr(
                "Writes a folder for the crew: a project for QField or Mergin Maps, a GPX file, a printout and a "
                "workbook."
            ),
            tr(
                "Choose it before each occasion. The crew fills in either the project's visits or the workbook. Give "
                "that back as the Field results table: to adjust and estimate, and to make the next occasion's kit."
            ),
            tr("A kit that holds field data is never overwritten."),
        ]

    def results(self) -> list[Definition]:
        return [
            p.folder(
                tr("Folder of the kit"),
                tr("A new folder, or one with a kit that is still blank."),
                list(FILES.values()),
            ),
            p.number_output("SITE_COUNT", tr("Sites to visit")),
            p.number_output("SPARES", tr("Spares")),
            p.text_output("VISITS", tr("Table of visits")),
            *(p.text_output(name, file) for name, file in FILES.items()),
        ]

    def execute(self, settings: _Settings, outputs: Outputs) -> str:
        kit = _with_table(settings) if settings.table.source else _from_layer(settings)
        background = settings.background.read("background") if settings.background else None
        folder, aside = outputs.folder("OUTPUT", require_blank)
        stage(100)
        try:
            _write(aside, kit, background, settings.read_only)
        except OSError as error:
            raise unwritable(tr("Folder of the kit"), str(error)) from error
        outputs.results.update({name: str(folder / file) for name, file in FILES.items() if (aside / file).exists()})
        spares = sum(site.role == SPARE for site in kit.sites)
        visits = f"{folder / FILES['PACKAGE']}|layername={VISITS}"
        outputs.results.update(SITE_COUNT=len(kit.sites) - spares, SPARES=spares, VISITS=visits)
        inform(f"The kit is in {folder}.")
        if Path(QgsProcessingUtils.tempFolder()) in folder.parents:
            warn(
                "That folder is temporary, and QGIS deletes it on closing. Copy it elsewhere before anyone fills it in."
            )
        if codes := [each.name for each in kit.columns if each.choices and all(map(str.isdecimal, each.choices))]:
            warn(f"The choices of {listed(codes)} are numbers. If they are codes, name them later as Category fields.")
        when = f" for occasion {kit.occasion}" if kit.occasion else ""
        return (
            f"A field kit{when} was made, of {counted(len(kit.sites) - spares, 'site')} and {counted(spares, 'spare')}"
        )


def _checked(kit: Kit, sample: Sample) -> Kit:
    if not sample.fields.id:
        raise SamplingError(f"{kit.design.title} needs an ID of its own for each site. Choose the ID field.")
    if twice := repeated([site.id for site in kit.sites]):
        raise SamplingError(
            f"{kit.design.title} has the IDs {listed(twice)} more than once. Give each site an ID of its own, or "
            "choose "
            "another ID field."
        )
    if all(site.role == SPARE for site in kit.sites):
        raise SamplingError("No site is left to visit. Give a later Occasion, or use the sample as it was drawn.")
    return kit


def _from_layer(settings: _Settings) -> Kit:
    source, occasion = SampleLayer(settings.source.read("sample")), settings.when.wanted
    sample = source.read(settings.fields.chosen, weighed=False)
    units, earlier = Units(sample.sites), sample.sites.adjustment
    adjusted_for = earlier.occasion if earlier else ""
    if settings.panels:
        scheduled: list[int] | None = parse_sizes(settings.panels, "The panels to visit")
    else:
        scheduled = _scheduled(units, occasion) if occasion not in ("", adjusted_for) else None
    sites = contents.sites_of(source.layer, units, season_ahead(units, scheduled))
    if scheduled is None and earlier:
        occasion, sites = adjusted_for, [site for site in sites if earlier.outcome[site.row] in ("", PENDING)]
    return _checked(
        Kit(source, sample.sites, occasion, sites, contents.all_columns(settings.measurements, []), []), sample
    )


def _scheduled(units: Units, occasion: str) -> list[int]:
    described = units.sites.design
    if not units.has_panels:
        return []
    digits = occasion[:4] if occasion[:4].isdecimal() else ""
    number = int(digits or 0)
    number -= described.first_year - 1 if described.first_year and number >= 1000 else 0
    if not (described.revisit and 1 <= number < 1000):
        raise SamplingError(
            f"The sample's schedule does not say which panels are due in \"{occasion}\". Give the occasion's number, "
            f'or the Panels to visit; or run "Assign panels" with a First year.'
        )
    if number > 1 and units.sites.replaces is None:
        warn(
            "Without the visits so far, the kit knows of no lost site or replacement. Give them as the Field results "
            "table."
        )
    return panels_due(units.sites, number) or [0]


def _with_table(settings: _Settings) -> Kit:
    if settings.panels:
        raise SamplingError(
            "With a table of visits, the sample's schedule decides the panels. Clear the Panels to visit."
        )
    source = SampleLayer(settings.source.read("sample"))
    choices = Choices(settings.fields.chosen, statuses=settings.statuses.chosen, occasions=settings.when.chosen)
    understood = understand(source, settings.table, choices, Purpose.KIT)
    (result,) = understood.adjusted()
    last, dated_by, status = understood.last, understood.timeline.field, understood.status
    earlier, source = contents.carried(understood.timeline.all, dated_by, status), source.part(last.sample)
    measured = [name for name in last.results.table_columns if name.lower() not in (dated_by.lower(), status.lower())]
    sites = contents.sites_of(source.layer, result.units, result.season)
    sites = [site for site in sites if result.outcome[site.row] == PENDING]
    columns = contents.all_columns(settings.measurements, earlier, measured)
    return _checked(Kit(source, last.sample.sites, last.label, sites, columns, earlier), last.sample)


def _write(folder: Path, kit: Kit, background: Layer | None, read_only: bool) -> None:
    path = {name: folder / file for name, file in FILES.items()}
    write_workbook(path["WORKBOOK"], kit)
    if all(math.isfinite(site.lon + site.lat) for site in kit.sites):
        path["GPX"].write_text(gpx(kit), encoding="utf-8")
    else:
        warn("The sample has no CRS on the Earth, so the kit has no GPX file. Assign its CRS.")
    layers = map_layers(path["PACKAGE"], write_package(path["PACKAGE"], kit, background), background is not None)
    try:
        if kit.sample.plane:
            write_printout(path["PDF"], kit, kit.sample.plane, layers)
        write_project(path["PROJECT"], path["PACKAGE"], kit, layers, read_only)
    finally:
        # Windows cannot remove a folder in which a file is open. Reloading closes those that drawing opened.
        for layer in (each for each in layers if not sip.isdeleted(each)):
            layer.reload()
            sip.delete(layer)
    # Earlier visits are field data too, and this may become their only copy.
    if not kit.earlier:
        seal(folder)
