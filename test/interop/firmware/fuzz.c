// `fuzz FRAMES SEED` feeds the core damaged requests, through a port that checks what it is told.
// Half are damaged on the wire. The rest are damaged before their CRC is added, so that they reach
// the MessagePack reader and the methods.
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "array.h"
#include "board.h"
#include "frame.h"
#include "methods.h"

#define ROOM (2 * MAX_MESSAGE_BYTES)

static unsigned short seed[3];
static uint32_t below(uint32_t limit) { return (uint32_t)nrand48(seed) % limit; }

static struct setting noted[BEAMS][ELEMENTS], latched[BEAMS][ELEMENTS];
static bool radiating;
static unsigned long replies, latches, readings, outcomes[MUTED + 1];

void port_set(unsigned beam, unsigned element, struct setting setting) {
  assert(beam < BEAMS && element < ELEMENTS);
  assert(setting.phase >> PHASE_BITS == 0 && setting.attenuation <= STEPS);
  noted[beam][element] = setting;
}

bool port_latch(void) {
  if (below(50) == 0) return false;
  memcpy(latched, noted, sizeof latched);
  latches++;
  return true;
}

void port_radiate(bool radiate) { radiating = radiate; }

void port_read(unsigned beam, float *reading) {
  assert(beam < BEAMS && radiating && !array_muted());
  for (int n = 0; n < RECEIVER; n++) reading[n] = 1;
  readings++;
}

bool port_temperature(float *celsius) {
  *celsius = 25;
  return true;
}

// Every reply must be one frame. All but the longest fit the decoder, and are counted by outcome.
void port_send(const uint8_t *bytes, size_t length) {
  assert(length > 2 && !bytes[0] && !bytes[length - 1] && !memchr(bytes + 1, 0, length - 2));
  replies++;
  if (length > MAX_MESSAGE_BYTES) return;
  struct frame_decoder decoder = {0};
  struct reader in = {{decoder.bytes, 0}, false};
  while (length--) in.rest.length = frame_decode(&decoder, *bytes++);
  assert(read_array(&in) == 4 && read_uint(&in) == 1);
  read_uint(&in);
  assert(!in.failed);
  outcomes[read_array(&in) == 2 ? read_uint(&in) : OK]++;
}

// The array must be silent, or radiate just its live table.
static void check_outputs(void) {
  assert(!(radiating && array_muted()));
  if (!radiating) return;
  for (unsigned beam = 0; beam < BEAMS; beam++) {
    unsigned element = below(ELEMENTS);
    struct setting is = latched[beam][element];
    struct setting live = beam_setting(array_live()->beams[beam], element);
    assert(is.on == live.on && is.phase == live.phase && is.attenuation == live.attenuation);
  }
}

// Mostly below the limit, but also at it, and where sums overflow.
static void write_near(struct writer *out, uint32_t limit) {
  write_uint(out, below(16) ? below(limit) : below(2) ? limit : UINT32_MAX - below(limit));
}

enum { HELLO, HEALTH, MUTE, WATCHDOG, READ, STAGE, COMMIT, MEASURE, KINDS };
static const char *const NAMES[] = {"hello", "health", "mute",   "watchdog",
                                    "read",  "stage",  "commit", "measure"};
static method *const RUN[] = {run_hello, run_health, run_mute,   run_watchdog,
                              run_read,  run_stage,  run_commit, run_measure};

static void write_commit(struct writer *out) {
  // The last beam is never staged on purpose, so its staged bytes are usually these.
  static const struct beam ZEROS;
  uint8_t actions[BEAMS];
  struct table next;
  for (unsigned beam = 0; beam < BEAMS; beam++) {
    actions[beam] = (uint8_t)below(beam == BEAMS - 1 ? 3 : 2);
    const struct beam *by_action[] = {NULL, array_live()->beams[beam], &ZEROS};
    next.beams[beam] = by_action[actions[beam]];
  }
  write_binary(out, (struct bytes){actions, BEAMS});
  write_uint(out, table_digest(&next));
}

static void write_params(struct writer *out, uint32_t kind) {
  static const uint8_t COUNTS[] = {0, 0, 1, 1, 3, 3, 2, 3};
  write_array(out, COUNTS[kind]);
  if (kind == MUTE) write_bool(out, below(4) == 0);
  if (kind == WATCHDOG) write_near(out, 100);
  if (kind == COMMIT) write_commit(out);
  if (kind == READ || kind == STAGE) {
    write_near(out, BEAMS - 1);
    write_near(out, BEAM_BYTES);
  }
  if (kind == READ) write_near(out, BEAM_BYTES);
  if (kind == STAGE) {
    static const uint8_t ZEROS[BEAM_BYTES];
    write_binary(out, (struct bytes){ZEROS, below(BEAM_BYTES)});
  }
  if (kind == MEASURE) {
    uint32_t group = 1 + below(3), settings = group * below(below(20) ? 4 : 50);
    write_near(out, BEAMS);
    write_uint(out, group);
    write_array(out, 3 * settings);
    while (settings--) {
      write_uint(out, 1 + below(ELEMENTS));
      write_near(out, 1 << PHASE_BITS);
      write_uint(out, below(TOP_ATTENUATION_CODE + 1));
    }
  }
}

// One to three changes, with the new length as the result.
static size_t damage(uint8_t *bytes, size_t length, size_t room) {
  for (uint32_t changes = 1 + below(3); changes-- && length > 1;) {
    size_t at = below((uint32_t)length), added = below(8) ? 1 : below((uint32_t)room);
    switch (below(5)) {
      case 0: bytes[at] ^= (uint8_t)(1 << below(8)); break;
      case 1: bytes[at] = (uint8_t)(below(2) ? below(256) : 0xc0 + below(32)); break;
      case 2: memmove(bytes + at, bytes + at + 1, --length - at); break;
      case 3: length = at + 1; break;
      default:
        if (added > room - length) added = room - length;
        memmove(bytes + at + added, bytes + at, length - at);
        memset(bytes + at, (int)below(256), added);
        length += added;
    }
  }
  return length;
}

static void send(const uint8_t *frame, size_t length) {
  while (length--) board_receive(*frame++);
  board_receive(0);
  board_tick(below(3));
  check_outputs();
}

// The core's buffer is longer than a message, so the sanitizer cannot see a read past the message's
// end. It can in a copy of just that length.
static void run_on_exact_copy(uint32_t kind, const uint8_t *params, size_t length) {
  uint8_t result[ROOM], *copy = memcpy(malloc(length), params, length);
  RUN[kind](&(struct reader){{copy, length}, false}, &(struct writer){result, ROOM, 0});
  is_one_value((struct bytes){copy, length});
  free(copy);
}

int main(int argc, char **argv) {
  assert(argc == 3);
  unsigned long frames = strtoul(argv[1], NULL, 10);
  seed[0] = (unsigned short)atoi(argv[2]);
  board_start(1);
  for (unsigned long count = 0; count < frames; count++) {
    uint8_t message[ROOM], frame[FRAME_BYTES(ROOM)];
    uint32_t kind = below(KINDS);
    struct writer out = {message, ROOM, 0};
    write_array(&out, 4);
    write_uint(&out, 0);
    write_uint(&out, below(4) ? (uint32_t)count : below(8));
    write_string(&out, NAMES[kind]);
    size_t params_at = out.length;
    write_params(&out, kind);

    // Now and then it goes undamaged first, which moves the board on and shows that it listens.
    if (below(8) == 0) {
      unsigned long before = replies;
      send(frame, frame_encode(frame, message, out.length));
      assert(replies == before + (out.length <= MAX_MESSAGE_BYTES));
    }
    if (count % 2) {
      send(frame, damage(frame, frame_encode(frame, message, out.length), sizeof frame));
      continue;
    }
    size_t length = damage(message, out.length, ROOM);
    send(frame, frame_encode(frame, message, length));
    if (length > params_at) run_on_exact_copy(kind, message + params_at, length - params_at);
  }
  printf("{\"frames\": %lu, \"latches\": %lu, \"readings\": %lu, \"outcomes\": [",
         frames, latches, readings);
  for (int code = 0; code < MUTED; code++) printf("%lu, ", outcomes[code]);
  printf("%lu]}\n", outcomes[MUTED]);
  return 0;
}
