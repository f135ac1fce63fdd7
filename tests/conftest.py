import importlib.util

import checkout  # noqa: F401

# The core's tests also run where there is no QGIS. `make test` names the folder, so there it cannot be skipped.
collect_ignore = [] if importlib.util.find_spec("qgis") else ["algorithms"]
