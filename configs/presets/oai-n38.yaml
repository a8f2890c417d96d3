# The stock configuration of OpenAirInterface's branch sl-release-1.0: 106 PRBs at 2595 MHz.
# Use it with --dialect oai-sl-1.0.
version: 1
writtenFor: oai-sl-1.0
carrier:
  band: n38
  sl-AbsoluteFrequencyPointA: 515184
  carrierBandwidth: 106
  subcarrierSpacing: 30kHz
tdd:
  dl-UL-TransmissionPeriodicity: 5ms
  nrofDownlinkSlots: 6
  nrofUplinkSlots: 4
sync:
  sl-AbsoluteFrequencySSB: 516990 # from subcarrier 235, which is not the start of a PRB
  sl-NumSSB-WithinPeriod: 16 # of which three lie within the period
  sl-TimeOffsetSSB: 8
  sl-TimeInterval: 120
pool:
  sl-SubchannelSize: 50
  sl-NumSubchannel: 1
  sl-TimeResourcePSCCH: 2
  sl-FreqResourcePSCCH: 12
  sl-PSSCH-DMRS-TimePatternList: [2, 3, 4]
  sl-BetaOffsets2ndSCI: [0, 4, 8, 12]
  sl-Scaling: 0.5
  sl-CSI-RS-FreqAllocation: "000000000001"
  sl-CSI-RS-FirstSymbol: 5
  sl-PSFCH-Period: 2
  sl-NumMuxCS-Pair: 2
  sl-MinTimeGapPSFCH: 3
  sl-PSFCH-HopID: 1
