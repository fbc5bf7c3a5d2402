# Cells that follow an aircraft round its station, and a zone that stays put when the aircraft drifts.
station: { latDeg: 35, lonDeg: -106 }
altitudeKm: 20
earth: round
rings:
  - { name: town, channel: A, innerKm: 0, outerKm: 8 }
  - { name: villages, channel: B, innerKm: 8, outerKm: 14 }
  - { name: farms, channel: A, innerKm: 14, outerKm: 20 }
keepOut:
  - { name: border, innerKm: 32, outerKm: 45, maxLevelDb: -25 }
