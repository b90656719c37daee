"""Shapes with known answers, drawn at random and read back."""

import numpy as np
import pytest
import shapes


@pytest.mark.parametrize("kind", shapes.KINDS, ids=lambda kind: kind.__name__)
def test_random_shapes_of_each_kind_are_read_back(kind):
    faults = {seed: kind(np.random.default_rng(seed)).faults() for seed in range(12)}
    assert {seed: found for seed, found in faults.items() if found} == {}


@pytest.mark.parametrize("spacing", [(1, 1), (1, 1, 1), (2, 1, 1)])
@pytest.mark.parametrize("radius", [1.2, 2.5, 5])
def test_length_and_diameter_are_unbiased(spacing, radius):
    rng, errors = np.random.default_rng(0), []
    for _ in range(8):
        distance = shapes.placed(rng, shapes.star([0], 90), spacing, radius + 1)
        network = shapes.Shape(distance <= radius, spacing, {}).network()
        errors.append(
            [network.edge_lengths.sum() / 90, np.average(network.radii, weights=network.edge_lengths) / radius]
        )
    length, width = np.mean(errors, axis=0)
    assert length == pytest.approx(1, abs=0.01)
    assert width == pytest.approx(1, abs=0.03)


def test_a_wrong_expectation_is_reported():
    shape = shapes.tubes(np.random.default_rng(0), shapes.star([0], 50), 3, (1, 1), n_vessels=2)
    assert shape.faults() == {"n_vessels": (1, [2, 2])}
