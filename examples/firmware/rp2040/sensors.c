#include "sensors.h"

#include "chip.h"
#include "port.h"

_Static_assert(RECEIVER != RECEIVER_IQ, "a power detector cannot give I and Q");
_Static_assert(BEAMS <= BIT(BEAM_SELECT_PINS), "too few pins to select a beam");

#define DETECTOR_INPUT (PIN_DETECTOR - 26)
#define THERMOMETER_INPUT 4
#define CONVERSION_US 2

// A level is the sum of this many 12-bit conversions, against a reference of 3.3 V.
#define SAMPLES 16
#define VOLTS_PER_LEVEL (3.3 / 4096 / SAMPLES)

// The data sheet's line for the thermometer.
#define VOLTS_AT_27_C 0.706f
#define VOLTS_PER_KELVIN -0.001721f

static uint32_t sum_conversions(uint32_t input, unsigned count) {
  uint32_t control = ADC_ENABLE | ADC_SENSOR_ON | ADC_INPUT(input);
  uint32_t sum = 0;
  ADC_CS = control;
  while (count--) {
    ADC_CS = control | ADC_START_ONCE;
    while (!(ADC_CS & ADC_READY)) continue;
    sum += ADC_RESULT;
  }
  return sum;
}

void sensors_start(void) {
  for (unsigned n = 0; n < BEAM_SELECT_PINS; n++) pin_make_output(PIN_BEAM_SELECT + n, false);
  GPIO_CTRL(PIN_DETECTOR) = FUNCTION_NONE;
  GPIO_PAD(PIN_DETECTOR) = PAD_OUTPUT_DISABLE;
  chip_reset_blocks(RESET_ADC);
  ADC_CS = ADC_ENABLE | ADC_SENSOR_ON;
  while (!(ADC_CS & ADC_READY)) continue;
}

// The detector is linear in dB, so the power is a fixed ratio raised to the level.
// The compiler works the ratio out, and repeated squaring raises it, so no library is needed.
static float power_of(uint32_t level) {
  float ratio = (float)__builtin_pow(10, VOLTS_PER_LEVEL / DETECTOR_VOLTS_PER_DB / 10);
  float power = 1;
  for (; level > 0; level >>= 1) {
    if (level & 1) power *= ratio;
    ratio *= ratio;
  }
  return power;
}

void port_read(unsigned beam, float *reading) {
  for (unsigned n = 0; n < BEAM_SELECT_PINS; n++) pin_write(PIN_BEAM_SELECT + n, beam & BIT(n));
  // These conversions only pass the time.
  sum_conversions(DETECTOR_INPUT, SETTLING_US / CONVERSION_US);
  *reading = power_of(sum_conversions(DETECTOR_INPUT, SAMPLES));
}

bool port_temperature(float *celsius) {
  float volts = (float)sum_conversions(THERMOMETER_INPUT, SAMPLES) * (float)VOLTS_PER_LEVEL;
  *celsius = 27 + (volts - VOLTS_AT_27_C) / VOLTS_PER_KELVIN;
  return true;
}
