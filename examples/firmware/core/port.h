// What the core needs of a board: the sizes in its config.h, and these functions.
// Beams and elements both count from 0 here.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Values for config.h's RECEIVER, which are also the numbers in one reading.
#define RECEIVER_NONE 0
#define RECEIVER_POWER 1
#define RECEIVER_IQ 2

#include "config.h"

_Static_assert(ELEMENTS >= 2 && ELEMENTS <= 4096, "ELEMENTS must be 2 to 4096");
_Static_assert(BEAMS >= 1 && BEAMS <= 64, "BEAMS must be 1 to 64");
_Static_assert(PHASE_BITS >= 1 && PHASE_BITS <= 16, "PHASE_BITS must be 1 to 16");
_Static_assert(STEPS >= 0 && STEPS <= 4096, "STEPS must be 0 to 4096");
_Static_assert(MAX_MESSAGE_BYTES >= 96 && MAX_MESSAGE_BYTES <= 16384,
               "MAX_MESSAGE_BYTES must be 96 to 16384");
_Static_assert(WINDOW == 1 || WINDOW == 2 || WINDOW == 4 || WINDOW == 8,
               "WINDOW must be 1, 2, 4 or 8");

struct setting {
  uint16_t phase;        // Below 2^PHASE_BITS
  uint16_t attenuation;  // At most STEPS
  bool on;               // Without ELEMENT_MUTE, false only for a whole beam at a time
};

// Sends one frame. It may wait for room, or drop the frame: the host will ask again.
void port_send(const uint8_t *bytes, size_t length);

// Notes an element's setting. It takes effect at the next latch, and holds until it is set again.
void port_set(unsigned beam, unsigned element, struct setting setting);

// Puts every noted setting into effect at once. If it cannot, it changes none and returns false.
bool port_latch(void);

// Lets the array radiate, or silences it at once. It must be silent from power-up.
void port_radiate(bool radiate);

// Waits for the elements to settle, then takes one reading of this beam alone: RECEIVER numbers.
void port_read(unsigned beam, float *reading);

// Returns false if the board has no sensor.
bool port_temperature(float *celsius);
