# Steps so fine that the quantized weights are the paper's exact ones.
phaseBits: 16
attenuatorStepDb: 0.025
attenuatorRangeDb: 100
