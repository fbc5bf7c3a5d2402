# 200 six-bit elements, each driven with up to 100 mW for each beam.
elementPowerDbm: 20
frequencyMHz: 2140
