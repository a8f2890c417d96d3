version: 1
description: Three members answer one groupcast, two of them on one PRB, while a listener watches.
duration: 200ms
snr: 5dB
config: n47-10mhz
set:
  sl-PSFCH-Period: 4
  psfchFalseAlarm: 1e-6
ues:
  - name: leader
    role: syncref
    script:
      expect:
        - {every: 100, offset: 50, cast: groupcast, members: [0, 1, 2], value: [ack, nack]}
  - name: first
    ppm: 12
    script:
      answer: [{every: 100, offset: 50, cast: groupcast, members: 0, value: ack}]
  - name: second
    ppm: -7
    script:
      answer: [{every: 100, offset: 50, cast: groupcast, members: 1, value: ack}]
  - name: third
    ppm: 21
    script:
      answer: [{every: 100, offset: 50, cast: groupcast, members: 2, value: [ack, nack]}]
  - name: watcher
    role: listen
    ppm: -15
links:
  - {between: [leader, third], loss: 4dB, delay: 200ns}
