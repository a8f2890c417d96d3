version: 1
description: Three UEs share a channel with a bursty interferer. They defer to it, use later PSFCH occasions and the second starting symbol, and share occupancies.
duration: 300ms
snr: 40dB
config: n46-20mhz
set:
  sl-TransmissionStructureForPSCCHandPSSCH: interlaceRB
  sl-TransmissionStructureForPSFCH: commonInterlace
  sl-NumPSFCH-Occasions: 2
  sl-StartingSymbolSecond: 4
  sl-NumOfSSSBRepetition: 2
  sl-NumOfAdditionalSSSBOccasion: 1
  sl-CPE-StartingPositionS-SSB: 2
  sl-CPE-StartingPositionPSFCH: 1
  sl-CPE-StartingPositionsPSCCH-PSSCH-WithinCOT-Default: 2
  sl-MultiReserveResource: true
  sl-ResourceReservePeriodList: [0, 20]
  sl-ProbResourceKeep: 0.8
  cotSharing: true
  psfchFalseAlarm: 1e-6
ues:
  - name: alice
    role: syncref
    traffic:
      - {destination: 2, priority: 4, bytes: 80, start: 8ms, period: 5ms}
  # Bob's and Carol's broadcasts start in the same slot, where Bob's longer CP extension wins.
  - name: bob
    ppm: 7
    set: {sl-CPE-StartingPositionsPSCCH-PSSCH-InitiateCOT-Default: 1}
    traffic:
      - {destination: 1, priority: 2, bytes: 80, start: 8ms, period: 7ms}
      - {cast: broadcast, priority: 1, bytes: 40, period: 20ms, grant: "9:0"}
  - name: carol
    ppm: -5
    traffic:
      - {cast: broadcast, priority: 1, bytes: 40, period: 20ms, grant: "9:3"}
interferers:
  - {level: -55dBm, burst: 400us, gap: 2ms, start: 10ms}
