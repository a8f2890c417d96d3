# Shared spectrum at 5 GHz: 106 PRBs, with the S-SSB and the pool in the lower RB set.
# What is left out takes its default, so the S-SSB, the pool and the PSFCH follow the carrier.
version: 1
carrier:
  band: n46
  frequency: 5190MHz
  bandwidth: 40MHz
  subcarrierSpacing: 30kHz
pool:
  sl-NumSubchannel: 5
  sl-PSFCH-Period: 2
sync:
  ssbStartPRB: 20
