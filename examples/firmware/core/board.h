// What a board's main loop calls. None of these may interrupt another.
#pragma once

#include <stdint.h>

// Call it once, first. It turns every beam off. The id must differ from that of the last boot.
void board_start(uint32_t boot_id);

// Takes the next byte from the host. If it ends a request, that is run and answered.
void board_receive(uint8_t byte);

// Tells the watchdog how long it is since the last tick. Call it every few milliseconds.
void board_tick(uint32_t elapsed_ms);
