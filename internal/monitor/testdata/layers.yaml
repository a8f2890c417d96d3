version: 1
duration: 30ms
snr: 35dB
set: {layers: 2, mcs: 21, sl-Additional-MCS-Table: qam256, mcsTable: qam256}
ues:
  - {name: a, role: syncref, antennas: 2, traffic: [{destination: 2, bytes: 2000, start: 5ms, period: 10ms}]}
  - {name: b, ppm: 5, antennas: 2}
