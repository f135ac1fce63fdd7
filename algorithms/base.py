"""What every algorithm has in common."""

from __future__ import annotations

import html
import traceback
from typing import Any, ClassVar

from qgis.core import (
    QgsMessageLog,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputDefinition,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterNumber,
)
from qgis.PyQt.QtGui import QIcon

from ..core.common.feedback import listening
from ..core.errors import CancelledError, SamplingError
from .support.running import about
from .support.running.compat import tr
from .support.running.run import Run, is_text_table
from .support.writing.finishing import finish

Definition = Any  # a QgsProcessingParameterDefinition or a QgsProcessingOutputDefinition

PAPERS = {
    "bas": "Robertson, McDonald, Price and Brown (2017), A modification of balanced acceptance sampling, "
    "Statistics and Probability Letters 129, 107-112.",
    "original": "Robertson, Brown, McDonald and Jaksons (2013), BAS: balanced acceptance sampling of natural "
    "resources, Biometrics 69, 776-784.",
    "hip": "Robertson, McDonald, Price and Brown (2018), Halton iterative partitioning: spatially balanced sampling "
    "via partitioning, Environmental and Ecological Statistics 25, 305-323.",
    "master": "van Dam-Bates, Gansell and Robertson (2018), Using balanced acceptance sampling as a master sample "
    "for environmental surveys, Methods in Ecology and Evolution 9, 1718-1726.",
    "plus": "Veisipour, Moradi and Brown (2022), Balanced Acceptance Sampling+m: a balance between entropy and "
    "spatially balance.",
    "revisit": "The revisit notation is that of McDonald (2003), as that paper uses it.",
    "variance": "Stevens and Olsen (2003), Variance estimation for spatially balanced samples of environmental "
    "resources, Environmetrics 14, 593-610.",
    "balance": "Stevens and Olsen (2004), Spatially balanced sampling of natural resources, Journal of the American "
    "Statistical Association 99, 262-278.",
}


class HaltonAlgorithm(QgsProcessingAlgorithm):
    """A subclass declares its texts and `definitions`, and does its work in `execute`."""

    key: ClassVar[str]
    group_key: ClassVar[str]
    keywords: ClassVar[str]
    papers: ClassVar[tuple[str, ...]]

    def paragraphs(self) -> list[str]:
        """The help: what the algorithm makes, then when to choose it, then the rest."""
        raise NotImplementedError

    def definitions(self) -> list[Definition]:
        raise NotImplementedError

    def execute(self, run: Run) -> str:
        """Do the work, and say what was done in a sentence that lacks only its ending."""
        raise NotImplementedError

    def name(self) -> str:
        return self.key

    def groupId(self) -> str:
        return self.group_key

    def group(self) -> str:
        return {
            "draw": tr("Draw a sample"),
            "frames": tr("Halton frames"),
            "master": tr("Master samples"),
            "fieldwork": tr("Fieldwork and estimates"),
            "evaluate": tr("Evaluate a design"),
        }[self.group_key]

    def tags(self) -> list[str]:
        return ["halton", "survey", "sampling", "spatially balanced", "monitoring", *self.keywords.split(",")]

    def icon(self) -> QIcon:
        return about.icon(self.key)

    def svgIconPath(self) -> str:
        return about.icon_path(self.key)

    def shortDescription(self) -> str:
        return self.paragraphs()[0]

    def shortHelpString(self) -> str:
        return "\n".join(
            html.escape(text, False) for text in [*self.paragraphs(), *(PAPERS[key] for key in self.papers)]
        )

    def createInstance(self) -> HaltonAlgorithm:
        return type(self)()

    def canExecute(self) -> tuple[bool, str]:
        advice = about.shapely_advice()
        return not advice, advice

    def initAlgorithm(self, configuration: Any = None) -> None:
        for definition in self.definitions():
            if isinstance(definition, QgsProcessingParameterDefinition):
                self.addParameter(definition)
            elif isinstance(definition, QgsProcessingOutputDefinition):
                self.addOutput(definition)

    def checkParameterValues(self, parameters: dict[Any, Any], context: QgsProcessingContext) -> tuple[bool, str]:
        """QGIS would only call a number "incorrect"; this gives the range."""
        run = Run(self, parameters, context, None)
        try:
            for definition in self.parameterDefinitions():
                if isinstance(definition, QgsProcessingParameterNumber):
                    run.number(definition.name())
        except SamplingError as error:
            return False, str(error)
        # We read text tables ourselves, including those in encodings that QGIS cannot open.
        others = {name: value for name, value in parameters.items() if not (name == "TABLE" and is_text_table(value))}
        accepted, message = super().checkParameterValues(others, context)
        return accepted, message or ""

    def prepareAlgorithm(
        self, parameters: dict[Any, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> bool:
        self._run, self._refusal = Run(self, parameters, context, feedback), about.shapely_advice()
        try:
            self._run.open_inputs()
        except SamplingError as error:
            # Raised later: from here, a script would be told only that "there were errors".
            self._refusal = str(error)
        return True

    def processAlgorithm(
        self, parameters: dict[Any, Any], context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[Any, Any]:
        # QGIS never frees the frame that raises, so the work happens in another.
        refusal = self._refusal or self._attempt(context, feedback)
        if refusal:
            del self._run
            raise QgsProcessingException(refusal)
        return self._run.results

    def _attempt(self, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None) -> str:
        """Do the work. Returns why it failed, or nothing."""
        run, self._summary = self._run, ""
        run.feedback = feedback or run.feedback
        try:
            with listening(run):
                done = self.execute(run)
            run.checkpoint(None)
            summary = f"{done}, using Halton Sampling {about.version()} for QGIS."
            history = [f"{self.id()}, Halton Sampling {about.version()}"]
            history += [f"{name}: {run.results[name]}" for name in ("SEED_USED", "START_USED") if name in run.results]
            run.outputs.record(summary, history + run.warnings)
            self._summary = summary
        except SamplingError as error:
            return str(error)
        except CancelledError:
            return tr("Cancelled. No output was kept.")
        except MemoryError:
            return tr("The computer ran out of memory. Ask for fewer sites or boxes, or simplify the input.")
        except Exception as error:
            # Such as GEOS giving up on a geometry. The user gets a way forward, and the log panel the details.
            QgsMessageLog.logMessage(traceback.format_exc(), "Halton Sampling")
            return tr(
                'An unexpected error stopped the run: {}. Try "Fix geometries" on the inputs. If it happens again, '
                "send the developers the details from the Log Messages panel."
            ).format(repr(error))
        finally:
            if not self._summary:
                run.outputs.discard()
        run.inform(self._summary)
        run.feedback.setProgress(100)
        return ""

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback | None
    ) -> dict[Any, Any]:
        run = self._run
        finish(run.outputs.written, context)
        # Let go of the inputs, which Windows would otherwise keep locked.
        del self._run
        return run.results
