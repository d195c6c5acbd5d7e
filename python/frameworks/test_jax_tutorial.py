"""The JAX part of docs/tutorial.md, run as the page gives it."""

import re
import sys
from pathlib import Path

import jax
import numpy as np
import pytest

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import tutorial_page


@pytest.fixture(scope="module")
def earlier_names():
    """The variables that the NumPy part of the page leaves."""
    names = {}
    tutorial_page.run(tutorial_page.NUMPY_PART, names)
    return names


@pytest.mark.parametrize("route", ["auto", "device"])
def test_the_compiled_chain_agrees_with_maximum_likelihood(earlier_names, route, monkeypatch):
    """The route "device" runs on the CPU the operations that a GPU would be given."""
    monkeypatch.setenv("TRUNCNORM_ROUTE", route)
    names = dict(earlier_names)
    ((printed, _),) = tutorial_page.run(tutorial_page.JAX_PART, names)

    posterior = names["jax_posterior"]
    tutorial_page.judge_posterior(posterior, names["X"], names["y"])
    assert posterior.dtype == np.float32
    assert printed.startswith(f"{names['device']} {posterior.mean(axis=0).round(3)}")

    # A custom call is the only way for the program to leave its device. "Sharding" is only an
    # annotation, which older versions of JAX put on keys.
    program = names["run_chain"].lower(jax.random.key(0), *names["arrays"]).as_text()
    targets = set(re.findall(r"custom_call @([^(]+)", program)) - {"Sharding"}
    assert targets == ({"truncnorm_gpu"} if route == "auto" else set())
