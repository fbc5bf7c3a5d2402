#include "array.h"

static struct beam live_bytes[BEAMS];
static struct table live;
static bool muted;

static void set_beam(unsigned index, const struct beam *beam) {
  for (unsigned element = 0; element < ELEMENTS; element++) {
    port_set(index, element, beam_setting(beam, element));
  }
}

static void set_table(const struct table *table) {
  for (unsigned index = 0; index < BEAMS; index++) set_beam(index, table->beams[index]);
}

static void update_radiation(void) {
  bool any_on = false;
  for (unsigned index = 0; index < BEAMS; index++) any_on = any_on || live.beams[index];
  port_radiate(any_on && !muted);
}

void array_start(void) {
  update_radiation();
  set_table(&live);
  // A failure needs no handling: the array is silent, and the first commit will report it.
  port_latch();
}

const struct table *array_live(void) { return &live; }

bool array_muted(void) { return muted; }

bool array_commit(const struct table *table) {
  set_table(table);
  if (!port_latch()) {
    set_table(&live);
    return false;
  }
  for (unsigned index = 0; index < BEAMS; index++) {
    const struct beam *beam = table->beams[index];
    if (beam) live_bytes[index] = *beam;
    live.beams[index] = beam ? &live_bytes[index] : NULL;
  }
  update_radiation();
  return true;
}

void array_mute(void) {
  muted = true;
  update_radiation();
}

bool array_unmute(void) {
  // After a failed array_restore_beam, a test setting is still latched.
  if (muted && !port_latch()) return false;
  muted = false;
  update_radiation();
  return true;
}

void array_clear_beam(unsigned beam) {
  struct setting quiet = setting_of(0, TOP_ATTENUATION_CODE);
  for (unsigned element = 0; element < ELEMENTS; element++) port_set(beam, element, quiet);
}

bool array_take_reading(unsigned beam, float *reading) {
  if (!port_latch()) return false;
  port_radiate(true);
  port_read(beam, reading);
  return true;
}

bool array_restore_beam(unsigned beam) {
  set_beam(beam, live.beams[beam]);
  bool restored = port_latch();
  if (!restored) muted = true;
  update_radiation();
  return restored;
}
