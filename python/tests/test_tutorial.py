"""The NumPy part of docs/tutorial.md, run as the page gives it."""

import numpy as np
import pytest
import tutorial_page
from numpy.testing import assert_allclose
from scipy import stats


@pytest.fixture(scope="module")
def names():
    """The page's variables, and under "outputs" what its blocks printed."""
    names = {}
    names["outputs"] = tutorial_page.run(tutorial_page.NUMPY_PART, names)
    return names


def test_each_block_prints_what_the_page_shows(names):
    printed, shown = zip(*names["outputs"], strict=True)
    assert printed == shown
    assert sum(map(bool, shown)) == tutorial_page.NUMPY_PART.count("```text") > 0


def test_the_first_draws_have_scipys_means(names):
    """Three means within 5.5 standard errors: a false alarm has probability 1.2e-7."""
    draws, exact = names["draws"], stats.truncnorm(-names["means"], np.inf, names["means"])
    assert draws.min() >= 0
    assert (abs(draws.mean(axis=0) - exact.mean()) < 5.5 * exact.std() / len(draws) ** 0.5).all()


def test_the_posterior_agrees_with_maximum_likelihood(names):
    tutorial_page.judge_posterior(names["posterior"], names["X"], names["y"])


def test_newtons_method_finds_scipys_estimate(names):
    estimate, errors = tutorial_page.maximum_likelihood(names["X"], names["y"])
    assert_allclose(names["mle"], estimate, rtol=1e-8)
    assert_allclose(names["standard_errors"], errors, rtol=1e-8)


def test_the_estimate_is_as_near_the_truth_as_the_page_says(names):
    """The page says this of its own seeded data, so there is no false alarm."""
    assert (abs(names["mle"] - names["truth"]) < 2 * names["standard_errors"]).all()
