# The paper's figure 4: one ring at five depths of taper, each on a channel of its own.
rounding: nearest
rings:
  - { name: α 0, centerDeg: 30, tauDeg: 10, alpha: 0, channel: A }
  - { name: α 0.25, centerDeg: 30, tauDeg: 10, alpha: 0.25, channel: B }
  - { name: α 0.5, centerDeg: 30, tauDeg: 10, alpha: 0.5, channel: C }
  - { name: α 0.75, centerDeg: 30, tauDeg: 10, alpha: 0.75, channel: D }
  - { name: α 1, centerDeg: 30, tauDeg: 10, alpha: 1, channel: E }
