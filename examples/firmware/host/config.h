// The board that ringbeam assumes when it is given no array file.
#pragma once

#define ELEMENTS 200
#define BEAMS 10
#define PHASE_BITS 6
#define STEP_MICRO_DB 500000
#define STEPS 63
#define ELEMENT_MUTE true
#define PHASE_DELAYS false
#define RECEIVER RECEIVER_IQ
#define MAX_MESSAGE_BYTES 512
#define WINDOW 4
