"""The deepest zones that SciPy's linear programme reaches on one-ring problems.

Reads a JSON list of {elements, spacing, cell, zones, flatnessDb}, with spans as [low, high] in u,
and prints each problem's zone level in dB against the cell's peak. The weights are unquantized and
have linear phase, and no direction may rise over the cell.
"""
import json
import sys

import numpy as np
from scipy.optimize import linprog

POINTS_PER_LOBE = 24


def deepest_db(elements, spacing, cell, zones, flatnessDb):
    def basis(low, high):
        points = int((high - low) * elements * spacing * POINTS_PER_LOBE) + 2
        offsets = np.arange(elements // 2, elements) - (elements - 1) / 2
        angles = 2 * np.pi * spacing * np.outer(np.linspace(low, high, points), offsets)
        return np.hstack([np.cos(angles), np.sin(angles)])

    # The unknowns are the weights and the zones' level, which is counted in thousandths.
    def rows(matrix, level, bound):
        return np.c_[matrix, np.full(len(matrix), level)], np.full(len(matrix), bound)

    own, anywhere = basis(*cell), basis(-0.5 / spacing, 0.5 / spacing)
    quiet = 1e3 * np.vstack([basis(*zone) for zone in zones])
    parts = [
        rows(-own, 0, -(10 ** (-flatnessDb / 20))),
        rows(np.vstack([own, anywhere, -anywhere]), 0, 1.0),
        rows(np.vstack([quiet, -quiet]), -1, 0.0),
    ]
    result = linprog(
        np.r_[np.zeros(own.shape[1]), 1],
        A_ub=np.vstack([matrix for matrix, _ in parts]),
        b_ub=np.concatenate([bound for _, bound in parts]),
        bounds=(None, None),
    )
    assert result.success, result.message
    return 20 * np.log10(result.x[-1] / 1e3)


if __name__ == "__main__":
    print(json.dumps([deepest_db(**problem) for problem in json.load(sys.stdin)]))
