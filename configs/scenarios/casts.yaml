version: 1
description: Every cast type over a poor channel. Only the near member sends NACKs for the ranged groupcast.
duration: 500ms
snr: 7dB
channel: TDLB100-400
set:
  groups: [0x100]
  sl-TransRange: [50, 200]
  sl-PSSCH-DMRS-TimePatternList: [2, 3]
  dmrsSymbols: 3
  mcs: 12
ues:
  - name: source
    role: syncref
    antennas: 2
    set: {position: [0, 0]}
    traffic:
      - {destination: 2, cast: unicast, start: 50ms, period: 80ms}
      - {destination: 0x100, cast: groupcast, members: [0, 1], start: 70ms, period: 80ms}
      - {destination: 0x100, cast: groupcast-nack, range: 50, start: 90ms, period: 80ms}
      - {cast: broadcast, start: 110ms, period: 80ms}
  - name: near
    ppm: 9
    antennas: 2
    set: {position: [30, 10], memberId: 0}
  - name: far
    ppm: -14
    set: {position: [140, 0], memberId: 1}
links:
  - {between: [source, far], loss: 2dB, delay: 470ns}
