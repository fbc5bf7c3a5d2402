# The paper's five rings, all on one channel.
altitudeKm: 20
require: { minCirDb: 43 }
rings:
  - { centerDeg: 17, tauDeg: 5 }
  - { centerDeg: 29, tauDeg: 5 }
  - { centerDeg: 39, tauDeg: 5 }
  - { centerDeg: 46, tauDeg: 5 }
  - { centerDeg: 52, tauDeg: 5 }
