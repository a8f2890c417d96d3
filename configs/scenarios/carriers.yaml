version: 1
description: One UE on two carriers would exceed Pcmax. The less urgent PSSCH is first cut to what is left, and later dropped.
duration: 200ms
snr: 25dB
config: n47-10mhz
set:
  frequency: 5895MHz
  carriers: [{frequency: 5905MHz}]
  sl-MultiReserveResource: true
  sl-ResourceReservePeriodList: [0, 20]
  sl-ProbResourceKeep: 0.8
  blindTransmissions: 1
  # One sub-channel then takes 21 dBm, and two take all 23.
  dlPathloss: 88dB
  dl-P0-PSSCH-PSCCH: -80
ues:
  - name: sender
    role: syncref
    traffic:
      - {carrier: 0, cast: broadcast, priority: 6, bytes: 60, period: 20ms, grant: "12:0"}
      - {carrier: 1, cast: broadcast, priority: 2, bytes: 60, period: 20ms, count: 5, grant: "12:1"}
      - {carrier: 1, cast: broadcast, priority: 2, bytes: 150, period: 20ms, start: 100ms, grant: "12:0"}
  - {name: receiver, ppm: 6}
