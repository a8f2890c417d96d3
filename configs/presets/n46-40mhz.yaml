# Shared spectrum at 5 GHz: 106 PRBs in two RB sets, with the S-SSB in the lower.
# What is left out takes its default, so the S-SSB, the pool and the PSFCH follow the carrier.
version: 1
carrier:
  band: n46
  frequency: 5190MHz
  bandwidth: 40MHz
  subcarrierSpacing: 30kHz
pool:
  sl-PSFCH-Period: 2
