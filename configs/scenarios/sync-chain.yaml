version: 1
description: Timing is relayed over three hops. When the source goes silent, the first relay keeps time for the rest.
duration: 700ms
snr: 10dB
config: n47-10mhz
set:
  sl-NumSSB-WithinPeriod: 2
  sl-TimeOffsetSSB: 3
  sl-TimeInterval: 39
  allocation2-sl-TimeOffsetSSB: 23
  syncTxThreshOoC: infinity
  syncTimeout: 160ms
ues:
  - {name: source, role: syncref, ppm: 5, stop: 100ms, set: {sl-SSID: 40, inCoverage: true}}
  - {name: first, ppm: -9}
  - {name: second, ppm: 14}
  - name: third
    ppm: -3
    traffic:
      - {destination: 3, bytes: 50, start: 10ms, period: 100ms}
links:
  - {between: [source, second], loss: 100dB}
  - {between: [source, third], loss: 100dB}
  - {between: [first, third], loss: 100dB}
