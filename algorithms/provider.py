"""The Processing provider."""

from __future__ import annotations

from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .adjust import Adjust
from .balance import Balance
from .bas import BasSample
from .clipmaster import ClipMaster
from .cluster import ClusterSample
from .definemaster import DefineMaster
from .estimate import Estimates
from .frame import HaltonFrame
from .framesample import FrameSample
from .hip import HipSample
from .panels import Panels
from .simulate import Simulate
from .support import about

ALGORITHMS = (
    BasSample,
    HipSample,
    ClusterSample,
    DefineMaster,
    ClipMaster,
    HaltonFrame,
    FrameSample,
    Panels,
    Adjust,
    Estimates,
    Balance,
    Simulate,
)


class HaltonProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "halton"

    def name(self) -> str:
        return "Halton Sampling"

    def versionInfo(self) -> str:
        return about.version()

    def icon(self) -> QIcon:
        return about.icon("halton")

    def svgIconPath(self) -> str:
        return about.icon_path("halton")

    def warningMessage(self) -> str:
        return about.shapely_advice()

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
