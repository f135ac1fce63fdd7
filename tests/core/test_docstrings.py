import doctest
import sys

import pytest

from halton_sampling import core


@pytest.mark.parametrize("name", [name for name in core.__all__ if name.islower()])
def test_each_public_function_has_an_example_that_runs(name):
    function = getattr(core, name)
    (example,) = doctest.DocTestFinder().find(function, globs=dict(vars(sys.modules[function.__module__])))
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)
