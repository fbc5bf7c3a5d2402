// Mutes the array when the host falls silent.
#pragma once

#include <stdint.h>

// 0 turns it off.
void watchdog_set(uint32_t timeout_ms);
void watchdog_feed(void);
void watchdog_count(uint32_t elapsed_ms);
