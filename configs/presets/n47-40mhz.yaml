# The ITS band: 106 PRBs, ten sub-channels.
# What is left out takes its default, so the S-SSB, the pool and the PSFCH follow the carrier.
version: 1
carrier:
  band: n47
  frequency: 5900MHz
  bandwidth: 40MHz
  subcarrierSpacing: 30kHz
pool:
  sl-PSFCH-Period: 2
