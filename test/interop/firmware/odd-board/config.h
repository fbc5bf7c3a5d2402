// As unlike the host port's own board as the protocol allows.
#pragma once

#define ELEMENTS 7
#define BEAMS 20
#define PHASE_BITS 9
#define STEP_MICRO_DB 250000
#define STEPS 20
#define ELEMENT_MUTE false
#define PHASE_DELAYS true
#define RECEIVER RECEIVER_POWER
#define MAX_MESSAGE_BYTES 96
#define WINDOW 1
