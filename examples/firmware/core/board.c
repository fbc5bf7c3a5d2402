// From frames to methods and back: sessions, and the replies kept for repeated requests.
#include "board.h"

#include "array.h"
#include "frame.h"
#include "methods.h"
#include "watchdog.h"

#define REQUEST 0
#define REPLY 1
#define MESSAGE_FIELDS 4

// Only the reply to `hello` can be longer than the longest request.
#define HELLO_BYTES (48 + 5 * BEAMS)
#define MAX_REPLY_BYTES (HELLO_BYTES > MAX_MESSAGE_BYTES ? HELLO_BYTES : MAX_MESSAGE_BYTES)

static const struct {
  const char *name;
  method *run;
} METHODS[] = {
    {"hello", run_hello},   {"stage", run_stage},     {"commit", run_commit},
    {"read", run_read},     {"mute", run_mute},       {"watchdog", run_watchdog},
    {"health", run_health}, {"measure", run_measure},
};

static const char *const ERROR_TEXTS[] = {
    [UNKNOWN_METHOD] = "no such method",
    [BAD_PARAMETER] = "bad parameter",
    [HARDWARE_FAULT] = "the outputs failed their check",
    [NO_SESSION] = "say hello",
    [WRONG_DIGEST] = "digest",
    [MUTED] = "muted",
};

struct slot {
  uint32_t id;
  size_t length;  // 0 while the slot is empty
  uint8_t reply[MAX_REPLY_BYTES];
};

static struct frame_decoder decoder;
static struct slot slots[WINDOW];
static bool in_session;

static bool spells(struct bytes bytes, const char *name) {
  size_t n = 0;
  while (n < bytes.length && name[n] && bytes.data[n] == (uint8_t)name[n]) n++;
  return n == bytes.length && !name[n];
}

static method *find_method(struct bytes name) {
  for (size_t n = 0; n < sizeof METHODS / sizeof *METHODS; n++) {
    if (spells(name, METHODS[n].name)) return METHODS[n].run;
  }
  return NULL;
}

static void start_session(void) {
  in_session = true;
  for (size_t n = 0; n < WINDOW; n++) slots[n].length = 0;
}

static enum error run(method *called, struct reader *params, struct writer *result) {
  if (!in_session && called != run_hello) return NO_SESSION;
  if (!called) return UNKNOWN_METHOD;
  enum error error = called(params, result);
  if (called == run_hello && error == OK) start_session();
  return error;
}

static struct writer begin_reply(struct slot *slot) {
  struct writer out = {slot->reply, sizeof slot->reply, 0};
  write_array(&out, MESSAGE_FIELDS);
  write_uint(&out, REPLY);
  write_uint(&out, slot->id);
  return out;
}

static void fill_slot(struct slot *slot, uint32_t id, method *called, struct reader *params) {
  slot->id = id;
  struct writer out = begin_reply(slot);
  write_nil(&out);
  enum error error = run(called, params, &out);
  if (error != OK) {
    out = begin_reply(slot);
    write_array(&out, 2);
    write_uint(&out, error);
    write_string(&out, ERROR_TEXTS[error]);
    write_nil(&out);
  }
  slot->length = out.length;
}

static void answer(struct bytes message) {
  if (!is_one_value(message)) return;
  struct reader in = {message, false};
  if (read_array(&in) != MESSAGE_FIELDS || read_uint(&in) != REQUEST) return;
  uint32_t id = read_uint(&in);
  method *called = find_method(read_string(&in));
  struct reader params = in;
  read_array(&in);
  if (in.failed) return;

  struct slot *slot = &slots[id % WINDOW];
  bool repeated = slot->length > 0 && slot->id == id && called != run_hello;
  if (!repeated) fill_slot(slot, id, called, &params);
  watchdog_feed();

  static uint8_t frame[FRAME_BYTES(MAX_REPLY_BYTES)];
  port_send(frame, frame_encode(frame, slot->reply, slot->length));
}

void board_start(uint32_t boot_id) {
  methods_start(boot_id);
  array_start();
}

void board_receive(uint8_t byte) {
  size_t length = frame_decode(&decoder, byte);
  if (length > 0) answer((struct bytes){decoder.bytes, length});
}

void board_tick(uint32_t elapsed_ms) { watchdog_count(elapsed_ms); }
