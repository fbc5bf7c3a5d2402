# The paper's figures 9 to 14. Use it with fine-array.yaml.
rounding: nearest
rings:
  - { centerDeg: 17, tauDeg: 5 }
  - { centerDeg: 29, tauDeg: 5 }
  - { centerDeg: 39, tauDeg: 5 }
  - { centerDeg: 46, tauDeg: 5 }
  - { centerDeg: 52, tauDeg: 5 }
