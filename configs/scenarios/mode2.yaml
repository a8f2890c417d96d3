version: 1
description: Twenty UEs fill 40 % of a pool with periodic broadcasts, and keep out of each other's way by sensing. Compare with --set resourceSelection=random.
duration: 1s
snr: 20dB
config: n47-10mhz
set:
  sl-PSFCH-Period: 0
  sl-MultiReserveResource: true
  sl-ResourceReservePeriodList: [0, 25]
  sl-SelectionWindowList: 20
  sl-PreemptionEnable: enabled
  sl-ThreshS-RSSI-CBR: -94
  blindTransmissions: 2
  mcs: 6
ues:
  - {name: ue1, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 0ms}]}
  - {name: ue2, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 7ms}]}
  - {name: ue3, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 14ms}]}
  - {name: ue4, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 21ms}]}
  - {name: ue5, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 28ms}]}
  - {name: ue6, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 35ms}]}
  - {name: ue7, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 42ms}]}
  - {name: ue8, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 49ms}]}
  - {name: ue9, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 56ms}]}
  - {name: ue10, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 63ms}]}
  - {name: ue11, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 70ms}]}
  - {name: ue12, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 77ms}]}
  - {name: ue13, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 84ms}]}
  - {name: ue14, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 91ms}]}
  - {name: ue15, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 98ms}]}
  - {name: ue16, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 105ms}]}
  - {name: ue17, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 112ms}]}
  - {name: ue18, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 119ms}]}
  - {name: ue19, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 126ms}]}
  - {name: ue20, gnss: true, traffic: [{cast: broadcast, bytes: 60, period: 25ms, start: 133ms}]}
