#include "chip.h"

#define CRYSTAL_HZ 12000000
// Far longer than a crystal needs on the bench, since a cold one is slow to start.
#define CRYSTAL_STARTUP_MS 64
#define HANG_US 1000000

// 12 MHz · 100 / 5 / 5, with the VCO at 1,200 MHz.
#define PLL_MULTIPLIER 100
#define PLL_DIVIDER 5
_Static_assert(CRYSTAL_HZ * PLL_MULTIPLIER / PLL_DIVIDER / PLL_DIVIDER == CLOCK_HZ, "wrong PLL");

static volatile uint32_t now_ms;

void chip_reset_blocks(uint32_t blocks) {
  RESETS_RESET |= blocks;
  RESETS_RESET &= ~blocks;
  while ((RESETS_DONE & blocks) != blocks) continue;
}

// The counter falls by two each microsecond (erratum RP2040-E1).
void chip_keep_alive(void) { WATCHDOG_LOAD = 2 * HANG_US; }

// The deadline of every wait in this port. A restart resets the pins, which silences the array.
static void start_watchdog(void) {
  WATCHDOG_TICK = WATCHDOG_TICK_ENABLE | CRYSTAL_HZ / 1000000;
  PSM_WDSEL = PSM_ALL_BUT_OSCILLATORS;
  chip_keep_alive();
  WATCHDOG_CTRL = WATCHDOG_ENABLE;
}

static void start_clocks(void) {
  XOSC_STARTUP = CRYSTAL_STARTUP_MS * (CRYSTAL_HZ / 1000) / 256;
  XOSC_CTRL = XOSC_1_TO_15_MHZ | XOSC_ENABLE;
  while (!(XOSC_STATUS & XOSC_STABLE)) continue;
  CLK_REF_CTRL = CLK_REF_SRC_XOSC;
  while (CLK_REF_SELECTED != BIT(CLK_REF_SRC_XOSC)) continue;

  // After a debugger's restart the processor is still on the PLL, which is about to stop.
  CLK_SYS_CTRL = CLK_SYS_SRC_REF;
  while (CLK_SYS_SELECTED != BIT(CLK_SYS_SRC_REF)) continue;
  chip_reset_blocks(RESET_PLL_SYS);
  PLL_SYS_FBDIV = PLL_MULTIPLIER;
  PLL_SYS_PWR = PLL_DSM_OFF | PLL_POSTDIV_OFF;
  while (!(PLL_SYS_CS & PLL_LOCK)) continue;
  PLL_SYS_PRIM = PLL_POSTDIV(PLL_DIVIDER, PLL_DIVIDER);
  PLL_SYS_PWR = PLL_DSM_OFF;
  CLK_SYS_CTRL = CLK_SYS_SRC_AUX;
  while (CLK_SYS_SELECTED != BIT(CLK_SYS_SRC_AUX)) continue;

  // These two glitch if their source changes while they run, so it is chosen first.
  CLK_PERI_CTRL = CLK_PERI_AUXSRC_CLK_SYS;
  CLK_PERI_CTRL = CLK_PERI_AUXSRC_CLK_SYS | CLK_ENABLE;
  CLK_ADC_CTRL = CLK_ADC_AUXSRC_PLL_SYS;
  CLK_ADC_CTRL = CLK_ADC_AUXSRC_PLL_SYS | CLK_ENABLE;
}

void chip_start(void) {
  start_watchdog();
  chip_reset_blocks(RESET_IO_BANK0 | RESET_PADS_BANK0);
  start_clocks();
  SYST_RVR = CLOCK_HZ / 1000 - 1;
  SYST_CVR = 0;
  SYST_CSR = SYST_ENABLE | SYST_INTERRUPT | SYST_PROCESSOR_CLOCK;
}

void tick_interrupt(void) { now_ms++; }

uint32_t chip_now_ms(void) { return now_ms; }

void chip_sleep(void) { __asm__ volatile("wfi"); }

// The ring oscillator wanders against the crystal, so samples a tick apart are unrelated.
uint32_t chip_random(void) {
  uint32_t bits = 0;
  for (int n = 0; n < 32; n++) {
    chip_sleep();
    bits = bits << 1 | (ROSC_RANDOMBIT & 1);
  }
  return bits;
}

void pin_connect(unsigned pin, uint32_t function, uint32_t pull) {
  GPIO_CTRL(pin) = function;
  GPIO_PAD(pin) = PAD_INPUT_ENABLE | PAD_SCHMITT | PAD_DRIVE_4MA | pull;
}

void pin_make_output(unsigned pin, bool high) {
  pin_write(pin, high);
  GPIO_OE_SET = BIT(pin);
  pin_connect(pin, FUNCTION_SIO, 0);
}

void pin_write(unsigned pin, bool high) {
  if (high) GPIO_OUT_SET = BIT(pin);
  else GPIO_OUT_CLR = BIT(pin);
}
