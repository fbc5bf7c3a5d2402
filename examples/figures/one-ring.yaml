# The paper's figures 5 to 8.
rounding: nearest
rings:
  - { centerDeg: 30, tauDeg: 10, alpha: 1 }
