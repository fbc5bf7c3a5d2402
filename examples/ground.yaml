# Rings fixed on the ground, with even received power, and quiet across a border.
altitudeKm: 20
earth: round
method: minimax
flatOnGround: true
require: { minCirDb: 50, maxReceivedFlatnessDb: 0.5 }
rings:
  - { name: centre, channel: A, innerKm: 0, outerKm: 7 }
  - { name: suburbs, channel: B, innerKm: 7, outerKm: 11 }
  - { name: villages, channel: A, innerKm: 11, outerKm: 15 }
  - { name: farms, channel: B, innerKm: 15, outerKm: 20 }
keepOut:
  - { name: border, innerKm: 30, outerKm: 45, maxLevelDb: -50 }
