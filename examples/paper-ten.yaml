# The paper's cluster of two. Channel A has its five rings, and channel B the ground between them.
require: { minCirDb: 43 }
rings:
  - { name: B1, channel: B, innerDeg: 0, outerDeg: 11.35 }
  - { name: A1, centerDeg: 17, tauDeg: 5 }
  - { name: B2, channel: B, innerDeg: 21.23, outerDeg: 26.00 }
  - { name: A2, centerDeg: 29, tauDeg: 5 }
  - { name: B3, channel: B, innerDeg: 31.74, outerDeg: 36.75 }
  - { name: A3, centerDeg: 39, tauDeg: 5 }
  - { name: B4, channel: B, innerDeg: 41.15, outerDeg: 44.04 }
  - { name: A4, centerDeg: 46, tauDeg: 5 }
  - { name: B5, channel: B, innerDeg: 47.89, outerDeg: 50.22 }
  - { name: A5, centerDeg: 52, tauDeg: 5 }
