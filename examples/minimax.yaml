# The paper's five cells, flat to their edges.
method: minimax
require: { minCirDb: 58, maxFlatnessDb: 0.25 }
rings:
  - { innerDeg: 11.35, outerDeg: 21.23 }
  - { innerDeg: 26.00, outerDeg: 31.73 }
  - { innerDeg: 36.75, outerDeg: 41.15 }
  - { innerDeg: 44.05, outerDeg: 47.89 }
  - { innerDeg: 50.23, outerDeg: 53.74 }
