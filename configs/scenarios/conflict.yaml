version: 1
description: Two UEs that cannot hear each other reserve the same resource. A third, which hears both, tells one of them, and the collisions end.
duration: 300ms
snr: 20dB
config: n47-10mhz
set:
  sl-MultiReserveResource: true
  sl-ResourceReservePeriodList: [0, 20]
  sl-ProbResourceKeep: 0.8
  sl-RB-SetPSFCH: 12-19
  sl-PSFCH-Occasion: 1
  sl-IndicationUE-B: true
  blindTransmissions: 1
  mcs: 4
  psfchFalseAlarm: 1e-6
ues:
  - name: west
    gnss: true
    traffic:
      - {cast: broadcast, bytes: 30, period: 20ms, priority: 2, grant: "12:0"}
  - name: east
    gnss: true
    traffic:
      - {cast: broadcast, bytes: 30, period: 20ms, priority: 5, grant: "12:0"}
  - {name: middle, gnss: true, antennas: 2, start: 100ms}
links:
  - {between: [west, east], loss: 100dB}
  - {between: [east, middle], loss: 2dB, delay: 300ns}
