// Elements and a receiver made of arithmetic. Each element has a gain and a phase error of its own,
// the same at every start, so that `calibrate` has something to find.
#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "port.h"

#define MOST_GAIN_ERROR_DB 1.0
#define MOST_PHASE_ERROR_DEG 30.0
// The most noise in I or in Q, where one element at full drive is 1.
#define MOST_NOISE 1e-3

static struct setting noted[BEAMS][ELEMENTS];
static struct setting latched[BEAMS][ELEMENTS];
static bool radiating;

void port_set(unsigned beam, unsigned element, struct setting setting) {
  noted[beam][element] = setting;
}

bool port_latch(void) {
  memcpy(latched, noted, sizeof latched);
  return true;
}

void port_radiate(bool radiate) { radiating = radiate; }

// From -1 to 1.
static double draw(unsigned short state[3]) { return 2 * erand48(state) - 1; }

static double complex field_of(unsigned beam) {
  unsigned short errors[3] = {1, 2, 3};
  double complex field = 0;
  for (unsigned element = 0; element < ELEMENTS; element++) {
    struct setting setting = latched[beam][element];
    double gain_db = MOST_GAIN_ERROR_DB * draw(errors);
    double advance_deg = MOST_PHASE_ERROR_DEG * draw(errors);
    if (!setting.on || !radiating) continue;
    gain_db -= setting.attenuation * (STEP_MICRO_DB / 1e6);
    advance_deg += setting.phase * (PHASE_DELAYS ? -360.0 : 360.0) / (1 << PHASE_BITS);
    field += pow(10, gain_db / 20) * cexp((double complex)I * advance_deg * M_PI / 180);
  }
  return field;
}

void port_read(unsigned beam, float *reading) {
  static unsigned short noise[3] = {4, 5, 6};
  double complex field = field_of(beam);
  double i = creal(field) + MOST_NOISE * draw(noise);
  double q = cimag(field) + MOST_NOISE * draw(noise);
  if (RECEIVER == RECEIVER_IQ) {
    reading[0] = (float)i;
    reading[1] = (float)q;
  } else {
    reading[0] = (float)(i * i + q * q);
  }
}

bool port_temperature(float *celsius) {
  (void)celsius;
  return false;
}
