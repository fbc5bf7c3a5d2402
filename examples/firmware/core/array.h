// The live table and the muting, and all that drives the hardware.
// Between requests the array is either silent, or radiates exactly the live table.
#pragma once

#include "table.h"

// Silent, with every beam off, and not muted.
void array_start(void);

const struct table *array_live(void);
bool array_muted(void);

// Copies the table and makes it live. If the hardware fails, changes nothing and returns false.
bool array_commit(const struct table *table);

void array_mute(void);
// If the hardware does not take the live table, stays muted and returns false.
bool array_unmute(void);

// Makes this beam as quiet as it can be, from the next latch on, for test settings to be added.
void array_clear_beam(unsigned beam);
// Latches the test settings and reads the receiver. Returns false if the hardware fails.
bool array_take_reading(unsigned beam, float *reading);
// Ends the readings, and puts the beam's live codes back. If that fails, mutes and returns false.
bool array_restore_beam(unsigned beam);
