"""The papers' figures. A measured value must be within 5.5 standard errors of the exact one, so
each test raises a false alarm with probability 1e-6 or less."""

import math
from xml.etree import ElementTree

import pytest
from pytest import approx


def tables(run):
    """{heading: {row: (exact, measured)}}"""
    found = {}
    for line in run.stdout.splitlines():
        if line.startswith("| "):
            name, published, *cells = (cell.strip() for cell in line.strip("|").split("|"))
            if published == "published":
                rows = found[name] = {}
            else:
                rows[name] = [float(cell) if cell else None for cell in cells]
    return found


def assert_acceptance(row, expected):
    exact, measured = row
    assert exact == approx(expected, abs=1e-6)
    assert measured == approx(exact, abs=5.5 * math.sqrt(exact * (1 - exact) / 1e6))


def assert_figures(folder, count):
    roots = [ElementTree.parse(path).getroot() for path in folder.glob("*.svg")]
    assert len(roots) == count
    assert all(len(root) > 50 for root in roots)


def test_positive_normal(example, tmp_path):
    crossings, acceptance, draws, timing = tables(
        example("positive_normal", "--out", "out")
    ).values()
    for row, expected in zip(
        crossings.values(), [-0.256991963, 0, math.sqrt(math.pi / 2)], strict=True
    ):
        assert row == approx([expected] * 2, abs=1e-6)
    expected = [0.991720, 0.933645, 0.797185, 1, 0.988550, 0.894954, 0.977250]
    for row, value in zip(acceptance.values(), expected, strict=True):
        assert_acceptance(row, value)
    inverted, ours, inverted_further, ours_further = (count for _, count in draws.values())
    assert 100 < inverted < 600 and inverted_further == 0 and ours == ours_further == 100_000
    assert len(timing) == 11
    assert timing["proposal 1 alone, at -2"][0] == approx(0.933645 / 0.02275013)
    assert_figures(tmp_path / "out", 3)


def test_chopin_table(example, tmp_path):
    table, acceptance = tables(example("chopin_table", "--out", "out")).values()
    assert [exact for exact, _ in table.values()] == approx(
        [4001, -2.0044, 3.4867, 2.4449], abs=1e-4
    )
    for row in acceptance.values():
        assert_acceptance(row, row[0])
    *_, (tail, _), (worst, _) = acceptance.values()
    assert tail == approx(0.9326, abs=1e-4)
    assert 0.55 < worst < 4 / 6
    assert_figures(tmp_path / "out", 2)


@pytest.mark.parametrize("shape", [0.5, 2.5, 3])
def test_rejection_gamma(example, tmp_path, shape):
    run = example("rejection_gamma", "--shape", shape, "--out", "out")
    constants, draws = tables(run).values()
    for alpha, c in [(0.5, 1.335933), (1.5, 1.368793), (2.5, 1.825057), (5.5, 8.899328)]:
        assert_acceptance([1 / x for x in constants[f"c at shape {alpha}"]], 1 / c)
    assert constants["second proposal's 0.95 quantile at shape 0.5"][0] == 2.133737
    assert "the envelope does not cover the target" in run.stdout
    p_values = [p for name, (_, p) in draws.items() if "p-value" in name]
    assert len(p_values) == 3 and min(p_values) > 0
    assert ("Sum of exponentials: mean" in draws) == (shape == 3)
    assert_figures(tmp_path / "out", 2)


def test_white_noise(example, tmp_path):
    found = tables(example("white_noise", "--out", "out"))
    # From Monte Carlo runs whose own error is about 0.0003.
    checks = {
        "a = 11": [0.137, 0.016, 0.9869, 1.0114, 0.0396, 1.1779, 0.0117],
        "a = 131": [0.015, 0.000, 0.9988, 1.0013, 0.0049, 1.0134, 0.0007],
        "Philox": [0, 0, 1, 1, 0, 1, 0],
    }
    for source, expected in checks.items():
        for (name, (exact, measured)), value in zip(found[source].items(), expected, strict=False):
            assert exact == approx(value, abs=0.001), name
            error = (1.2 * math.sqrt(2) if "variance" in name.split() else 1.2) / math.sqrt(2e6)
            assert measured == approx(exact, abs=5.5 * error), name
        assert (found[source]["inversion, p-value of whiteness"][1] > 0) == (source == "Philox")
    assert all(p > 0 for name, (_, p) in found["Philox"].items() if "p-value" in name)
    assert_figures(tmp_path / "out", 1)
