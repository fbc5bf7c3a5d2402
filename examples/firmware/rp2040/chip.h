// The RP2040's own needs: clocks, resets, pins, time, and the watchdog that restarts a hung chip.
#pragma once

#include <stdbool.h>

#include "registers.h"

// Of the processor and of every peripheral. The ADC needs just this rate, so one PLL serves all.
#define CLOCK_HZ 48000000

void chip_start(void);

// Resets these RESET_ blocks, and waits until they are ready.
void chip_reset_blocks(uint32_t blocks);

// Unless this is called every second, the chip restarts.
void chip_keep_alive(void);

uint32_t chip_now_ms(void);
// Until the next interrupt, which is at most a millisecond away.
void chip_sleep(void);
// Takes 32 ms.
uint32_t chip_random(void);

// `pull` is 0, PAD_PULL_UP or PAD_PULL_DOWN.
void pin_connect(unsigned pin, uint32_t function, uint32_t pull);
void pin_make_output(unsigned pin, bool high);
void pin_write(unsigned pin, bool high);

void tick_interrupt(void);
