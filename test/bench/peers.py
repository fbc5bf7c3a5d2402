"""Times numpy and SciPy on the work that synthesis.js times. Cells come in, and results go out, as JSON."""
import json
import sys
import timeit

import numpy as np
from scipy.optimize import linprog

ELEMENTS = 200
GUARD = 6 / ELEMENTS
RIPPLE, GROUND, SKY = 10 ** (0.125 / 20) - 1, 10 ** (-40 / 20), 10 ** (-25 / 20)
# The solver's tolerances are absolute, and the leak is tiny.
LEAK_UNIT = 1e-3


def least_leak_db(cell, rivals):
    """Unquantized minimax weights, as a linear programme over a real pattern of cosines and sines."""
    low, high = cell
    sphere = np.arange(-1, 1, 1 / (4 * ELEMENTS))
    distance = np.abs((sphere - (low + high) / 2 + 1) % 2 - 1) - (high - low) / 2
    far = sphere[distance > GUARD]
    # Each band is its directions, the level wanted, the error allowed, and its share of the leak.
    bands = [
        (np.linspace(low, high, 90), 1, RIPPLE, 0),
        (sphere[(distance > 0) & (distance <= GUARD)], 0, 1 + RIPPLE, 0),
        (far[far >= 0], 0, GROUND, 0),
        (far[far < 0], 0, SKY, 0),
        *((np.linspace(*rival, 90), 0, 0, 1) for rival in rivals),
    ]
    rows, bounds = [], []
    for u, wanted, allowed, leak in bands:
        phase = np.pi * np.outer(u, np.arange(0.5, ELEMENTS / 2))
        pattern = np.hstack([np.cos(phase), np.sin(phase)]) / (LEAK_UNIT if leak else 1)
        for sign in (1, -1):
            rows.append(np.hstack([sign * pattern, np.full((len(u), 1), -leak)]))
            bounds.append(np.full(len(u), allowed + sign * wanted))
    cost = np.eye(ELEMENTS + 1)[-1]
    found = linprog(cost, np.vstack(rows), np.concatenate(bounds), bounds=(None, None), method="highs-ipm")
    if not found.success:
        raise RuntimeError(found.message)
    return 20 * np.log10(found.fun * LEAK_UNIT)


def horner_ms():
    random = np.random.default_rng(1)
    weights = np.exp(2j * np.pi * random.random(ELEMENTS))
    angles = random.uniform(0, np.pi, 4096)
    times = timeit.repeat(lambda: np.polyval(weights, np.exp(-1j * np.pi * np.cos(angles))), number=1, repeat=301)
    return 1e3 * np.median(times)


cells = json.load(sys.stdin)
start = timeit.default_timer()
leaks = [least_leak_db(cell, [other for other in cells if other != cell]) for cell in cells]
programme_ms = 1e3 * (timeit.default_timer() - start)
print(json.dumps({"programmeMs": programme_ms, "leakDb": max(leaks), "hornerMs": horner_ms()}))
