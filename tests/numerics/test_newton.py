import numpy as np
from numpy.testing import assert_allclose

from pointproc.numerics.newton import maximise


def test_climbs_beside_a_cliff_do_not_stop_the_others():
    generator = np.random.default_rng(0)
    normals, depths = generator.normal(size=(300, 5)), 10.0 ** generator.uniform(200, 290, 300)
    depths[0] = 0

    def function(points, rows):
        beyond = np.maximum((points * normals[rows]).sum(axis=-1), 0)
        return -((points - 1) ** 2).sum(axis=-1) - depths[rows] * beyond**2 * (points[..., 1] > 0)

    found = maximise(function, np.zeros((300, 5)), np.eye(5), (np.full(5, -np.inf), np.full(5, np.inf)))
    assert_allclose(found.points[0], 1, atol=1e-4)
