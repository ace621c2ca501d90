description: With a tenth of its charge, it waits in its two low-power modes until the panels have charged it, and then finds the Sun.
start: 2026-03-10T06:00:00Z
duration_s: 34060  # Six orbits.
orbit: {altitude_km: 500, inclination_deg: 51.6, raan_deg: 10, mean_anomaly_deg: 330}
initial: {rate_dps: 2}
changes: {battery: {initial_charge: 0.1}}
record_every_s: 5
figures: {from_s: 28400, settled_within_deg: 3.5}
