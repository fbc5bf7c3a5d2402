#include "watchdog.h"

#include "array.h"

static uint32_t period_ms;
// It counts down, so that no clock's wrapping round can matter.
static uint32_t left_ms;

void watchdog_set(uint32_t timeout_ms) { period_ms = left_ms = timeout_ms; }

void watchdog_feed(void) { left_ms = period_ms; }

void watchdog_count(uint32_t elapsed_ms) {
  if (period_ms == 0) return;
  if (elapsed_ms > left_ms) array_mute();
  else left_ms -= elapsed_ms;
}
