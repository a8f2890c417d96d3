version: 1
description: Two UEs 20 ppm apart. One follows the other and answers its scripted PSSCHs on the PSFCH.
duration: 400ms
snr: 6dB
set:
  psfchFalseAlarm: 1e-6
ues:
  - name: alice
    role: syncref
    ppm: 10
    script:
      expect: &pssch
        - {every: 80, offset: 40, subchannel: 1, sourceId: 17, value: [ack, ack, nack]}
  - name: bob
    role: ue
    ppm: -10
    script:
      answer: *pssch
links:
  - {between: [alice, bob], delay: 100ns}
