#include "methods.h"

#include "array.h"
#include "watchdog.h"

#define PROTOCOL_VERSION 1
#define HELLO_FIELDS 13
#define HEALTH_FIELDS 5

// A reply's bytes around its data: 94 01, the longest id, nil, and the longest header.
#define REPLY_OVERHEAD_BYTES 11
#define FLOAT_BYTES 5

enum action { ACTION_OFF, ACTION_KEEP, ACTION_TAKE_STAGED };

static uint32_t this_boot_id;
static struct beam staged[BEAMS];

void methods_start(uint32_t boot_id) { this_boot_id = boot_id; }

static void expect_array(struct reader *in, uint32_t count) {
  if (read_array(in) != count) in->failed = true;
}

// Written as a difference, since offset + length could overflow.
static bool within_beam(uint32_t beam, uint32_t offset, uint32_t length) {
  return beam < BEAMS && offset <= BEAM_BYTES && length <= BEAM_BYTES - offset;
}

static bool fits_reply(uint32_t bytes) { return bytes <= MAX_MESSAGE_BYTES - REPLY_OVERHEAD_BYTES; }

enum error run_hello(struct reader *params, struct writer *result) {
  expect_array(params, 0);
  if (params->failed) return BAD_PARAMETER;

  write_array(result, HELLO_FIELDS);
  write_uint(result, PROTOCOL_VERSION);
  write_uint(result, this_boot_id);
  write_uint(result, ELEMENTS);
  write_uint(result, BEAMS);
  write_uint(result, PHASE_BITS);
  write_uint(result, STEP_MICRO_DB);
  write_uint(result, STEPS);
  write_bool(result, ELEMENT_MUTE);
  write_bool(result, PHASE_DELAYS);
  write_uint(result, MAX_MESSAGE_BYTES);
  write_uint(result, WINDOW);
  write_array(result, BEAMS);
  for (unsigned index = 0; index < BEAMS; index++) {
    const struct beam *beam = array_live()->beams[index];
    if (beam) write_uint(result, beam_digest(beam));
    else write_nil(result);
  }
  write_uint(result, RECEIVER);
  return OK;
}

enum error run_stage(struct reader *params, struct writer *result) {
  expect_array(params, 3);
  uint32_t beam = read_uint(params);
  uint32_t offset = read_uint(params);
  struct bytes bytes = read_binary(params);
  if (params->failed || !within_beam(beam, offset, (uint32_t)bytes.length)) return BAD_PARAMETER;

  for (size_t n = 0; n < bytes.length; n++) staged[beam].bytes[offset + n] = bytes.data[n];
  write_nil(result);
  return OK;
}

enum error run_commit(struct reader *params, struct writer *result) {
  expect_array(params, 2);
  struct bytes actions = read_binary(params);
  uint32_t digest = read_uint(params);
  if (params->failed || actions.length > BEAMS) return BAD_PARAMETER;

  struct table next = {{NULL}};
  for (size_t beam = 0; beam < actions.length; beam++) {
    uint8_t action = actions.data[beam];
    if (action == ACTION_KEEP) next.beams[beam] = array_live()->beams[beam];
    else if (action == ACTION_TAKE_STAGED) next.beams[beam] = &staged[beam];
    else if (action != ACTION_OFF) return BAD_PARAMETER;
  }
  if (table_digest(&next) != digest) return WRONG_DIGEST;
  if (!array_commit(&next)) return HARDWARE_FAULT;
  write_bool(result, array_muted());
  return OK;
}

enum error run_read(struct reader *params, struct writer *result) {
  expect_array(params, 3);
  uint32_t index = read_uint(params);
  uint32_t offset = read_uint(params);
  uint32_t length = read_uint(params);
  if (params->failed || !within_beam(index, offset, length)) return BAD_PARAMETER;
  if (!fits_reply(length)) return BAD_PARAMETER;

  const struct beam *beam = array_live()->beams[index];
  if (beam) write_binary(result, (struct bytes){beam->bytes + offset, length});
  else write_nil(result);
  return OK;
}

enum error run_mute(struct reader *params, struct writer *result) {
  expect_array(params, 1);
  bool muted = read_bool(params);
  if (params->failed) return BAD_PARAMETER;

  if (muted) array_mute();
  else if (!array_unmute()) return HARDWARE_FAULT;
  write_nil(result);
  return OK;
}

enum error run_watchdog(struct reader *params, struct writer *result) {
  expect_array(params, 1);
  uint32_t timeout_ms = read_uint(params);
  if (params->failed) return BAD_PARAMETER;

  watchdog_set(timeout_ms);
  write_nil(result);
  return OK;
}

enum error run_health(struct reader *params, struct writer *result) {
  expect_array(params, 0);
  if (params->failed) return BAD_PARAMETER;

  write_array(result, HEALTH_FIELDS);
  write_uint(result, this_boot_id);
  write_uint(result, table_digest(array_live()));
  write_bool(result, array_muted());
  write_array(result, 0);  // The dead elements. Nothing here can tell of any.
  float celsius;
  if (port_temperature(&celsius)) write_float(result, celsius);
  else write_nil(result);
  return OK;
}

// One of `measure`'s settings. The element comes back counted from 0.
static struct setting read_setting(struct reader *in, unsigned *element) {
  uint32_t number = read_uint(in);
  uint32_t phase_code = read_uint(in);
  uint32_t attenuation_code = read_uint(in);
  if (number < 1 || number > ELEMENTS || phase_code >> PHASE_BITS ||
      attenuation_code > TOP_ATTENUATION_CODE) {
    in->failed = true;
  }
  *element = (unsigned)number - 1;
  return setting_of(phase_code, attenuation_code);
}

static bool measure_group(unsigned beam, uint32_t group, struct reader *in, struct writer *result) {
  array_clear_beam(beam);
  while (group--) {
    unsigned element;
    struct setting setting = read_setting(in, &element);
    port_set(beam, element, setting);
  }
  float reading[RECEIVER_IQ];
  if (!array_take_reading(beam, reading)) return false;
  for (int n = 0; n < RECEIVER; n++) write_float(result, reading[n]);
  return true;
}

enum error run_measure(struct reader *params, struct writer *result) {
  if (RECEIVER == RECEIVER_NONE) return UNKNOWN_METHOD;
  expect_array(params, 3);
  uint32_t beam = read_uint(params);
  uint32_t group = read_uint(params);
  uint32_t numbers = read_array(params);
  uint32_t settings = numbers / 3;
  // The settings are read twice, so that none is driven until all are known to be good.
  struct reader second_pass = *params;
  for (uint32_t n = 0; n < settings && !params->failed; n++) read_setting(params, &(unsigned){0});
  if (params->failed || beam >= BEAMS || numbers % 3 || group == 0 || settings % group) {
    return BAD_PARAMETER;
  }
  uint32_t readings = settings / group;
  if (!fits_reply(readings * RECEIVER * FLOAT_BYTES)) return BAD_PARAMETER;
  if (array_muted()) return MUTED;

  write_array(result, readings * RECEIVER);
  bool taken = true;
  while (taken && readings--) taken = measure_group(beam, group, &second_pass, result);
  return array_restore_beam(beam) && taken ? OK : HARDWARE_FAULT;
}
