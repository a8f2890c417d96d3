# Shared spectrum at 5 GHz: 51 PRBs, five sub-channels.
# What is left out takes its default, so the S-SSB, the pool and the PSFCH follow the carrier.
version: 1
carrier:
  band: n46
  frequency: 5179.98MHz
  bandwidth: 20MHz
  subcarrierSpacing: 30kHz
pool:
  sl-PSFCH-Period: 2
