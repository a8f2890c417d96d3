version: 1
description: A scripted base station grants the resources, reads the reports, and grants again after a NACK.
duration: 300ms
snr: 9dB
channel: TDLA30-180
config: n47-10mhz
set:
  mcs: 13
ues:
  - name: sender
    role: syncref
    set: {mode: 1}
    baseStation: {period: 20ms, puschEvery: 5}
    traffic:
      - {destination: 2, priority: 3, bytes: 100, start: 5ms, period: 20ms}
  - {name: receiver, ppm: -8}
