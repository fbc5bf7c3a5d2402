# Steps so fine that the quantized weights are close to the paper's exact ones.
phaseBits: 16
attenuatorStepDb: 0.02
attenuatorRangeDb: 80
