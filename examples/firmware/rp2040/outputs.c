#include "outputs.h"

#include "chip.h"
#include "port.h"

// Each element of each beam has two registers: one for its phase, then one for its attenuation.
#define REGISTERS (2 * ELEMENTS * BEAMS)
#define ELEMENT_ON BIT(7)
_Static_assert(PHASE_BITS <= 8 && STEPS < ELEMENT_ON, "the codes do not fit; change port_set");

// Rounded up to an even number, as the prescaler must be.
#define SPI_DIVISOR ((CLOCK_HZ + 2 * CHAIN_HZ - 1) / (2 * CHAIN_HZ) * 2)
_Static_assert(SPI_DIVISOR <= 254, "CHAIN_HZ is too low for the prescaler");

// The register nearest to the RP2040 comes first. Bit 0 is its pin QA, and bit 7 its pin QH.
static uint8_t registers[REGISTERS];

void outputs_start(void) {
  pin_make_output(PIN_RADIATE, false);
  pin_make_output(PIN_CHAIN_DISABLE, true);
  pin_make_output(PIN_CHAIN_LATCH, false);
  chip_reset_blocks(RESET_SPI0);
  SPI_CPSR = SPI_DIVISOR;
  SPI_CR0 = SPI_CR0_8_BITS_MODE_0;
  SPI_CR1 = SPI_CR1_ENABLE;
  pin_connect(PIN_CHAIN_CLOCK, FUNCTION_SPI, 0);
  pin_connect(PIN_CHAIN_DATA, FUNCTION_SPI, 0);
  pin_connect(PIN_CHAIN_RETURN, FUNCTION_SPI, PAD_PULL_DOWN);
}

void port_set(unsigned beam, unsigned element, struct setting setting) {
  uint8_t *pair = &registers[2 * (beam * ELEMENTS + element)];
  pair[0] = (uint8_t)setting.phase;
  pair[1] = (uint8_t)(setting.attenuation | (setting.on ? ELEMENT_ON : 0));
}

// Fills the chain. Returns whether the bytes that this pushed out of its far end were the same.
static bool shift_all(void) {
  bool same = true;
  for (size_t n = REGISTERS; n-- > 0;) {
    SPI_DR = registers[n];
    while (!(SPI_SR & SPI_SR_RECEIVED)) continue;
    if (SPI_DR != registers[n]) same = false;
  }
  return same;
}

// At least 0.5 µs. The 74HC595 needs about 0.1 µs on either side of the latch's edge.
static void pause(void) {
  for (int n = 0; n < CLOCK_HZ / 2000000; n++) __asm__ volatile("nop");
}

bool port_latch(void) {
  // The second pass returns the first, unless the chain is broken or has another length.
  shift_all();
  if (!shift_all()) return false;
  pause();
  pin_write(PIN_CHAIN_LATCH, true);
  pause();
  pin_write(PIN_CHAIN_LATCH, false);
  // The registers power up holding anything, so their outputs wait for the first latch.
  pin_write(PIN_CHAIN_DISABLE, false);
  return true;
}

void port_radiate(bool radiate) { pin_write(PIN_RADIATE, radiate); }
