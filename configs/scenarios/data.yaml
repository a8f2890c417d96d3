version: 1
description: Two UEs 20 ppm apart. One follows the other and takes its packets over a fading channel.
duration: 100ms
snr: 9dB
channel: TDLA30-180
set:
  mcs: 14
ues:
  - name: alice
    role: syncref
    ppm: 10
    traffic:
      - {destination: 2, bytes: 150, start: 10ms, period: 20ms, count: 4}
  - name: bob
    role: ue
    ppm: -10
