version: 1
description: A sync source goes silent. The follower reports the loss, searches, and finds another.
duration: 1200ms
snr: 0dB
config: n47-10mhz
ues:
  - {name: first, role: syncref, ppm: 8, stop: 250ms}
  - {name: follower, role: ue, ppm: -12}
  - name: second
    role: syncref
    ppm: -3
    start: 957.3ms
    set: {sl-SSID: 500}
