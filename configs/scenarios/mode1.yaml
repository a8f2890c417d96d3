version: 1
description: A scripted base station grants the resources, reads the reports, and grants again after a NACK.
duration: 500ms
snr: 5dB
channel: TDLA30-180
config: n47-10mhz
set:
  mode: 1
  mcs: 13
ues:
  - name: sender
    role: syncref
    baseStation: {period: 10ms, puschEvery: 5}
    traffic:
      - {destination: 2, priority: 3, bytes: 100, period: 10ms}
  - {name: receiver, ppm: -8}
