#include "msgpack.h"

// A value's first byte. The short forms carry a count or length in their low bits.
enum {
  SHORT_ARRAY = 0x90,
  SHORT_STRING = 0xa0,
  NIL = 0xc0,
  FALSE = 0xc2,
  TRUE = 0xc3,
  BINARY_8 = 0xc4,
  BINARY_16 = 0xc5,
  FLOAT_32 = 0xca,
  FLOAT_64 = 0xcb,
  UINT_8 = 0xcc,
  UINT_16 = 0xcd,
  UINT_32 = 0xce,
  INT_64 = 0xd3,
  STRING_8 = 0xd9,
  STRING_16 = 0xda,
  ARRAY_16 = 0xdc,
};

static uint32_t fail(struct reader *in) {
  in->failed = true;
  return 0;
}

static struct bytes take(struct reader *in, size_t length) {
  if (length > in->rest.length) length = fail(in);
  struct bytes taken = {in->rest.data, length};
  in->rest.data += length;
  in->rest.length -= length;
  return taken;
}

// High byte first.
static uint32_t take_number(struct reader *in, size_t length) {
  struct bytes bytes = take(in, length);
  uint32_t number = 0;
  for (size_t n = 0; n < bytes.length; n++) number = number << 8 | bytes.data[n];
  return number;
}

uint32_t read_uint(struct reader *in) {
  uint32_t first = take_number(in, 1);
  if (first < 0x80) return first;
  if (first == UINT_8) return take_number(in, 1);
  if (first == UINT_16) return take_number(in, 2);
  return first == UINT_32 ? take_number(in, 4) : fail(in);
}

bool read_bool(struct reader *in) {
  uint32_t first = take_number(in, 1);
  if (first != TRUE && first != FALSE) fail(in);
  return first == TRUE;
}

struct bytes read_string(struct reader *in) {
  uint32_t first = take_number(in, 1);
  if ((first & 0xe0) == SHORT_STRING) return take(in, first & 0x1f);
  return take(in, first == STRING_8 ? take_number(in, 1) : fail(in));
}

struct bytes read_binary(struct reader *in) {
  uint32_t first = take_number(in, 1);
  if (first == BINARY_8) return take(in, take_number(in, 1));
  return take(in, first == BINARY_16 ? take_number(in, 2) : fail(in));
}

uint32_t read_array(struct reader *in) {
  uint32_t first = take_number(in, 1);
  if ((first & 0xf0) == SHORT_ARRAY) return first & 0x0f;
  return first == ARRAY_16 ? take_number(in, 2) : fail(in);
}

// Passes one value, but for the values inside it. Returns how many of those follow.
static uint32_t skip_head(struct reader *in) {
  uint32_t first = take_number(in, 1);
  if (first < 0x80 || first >= 0xe0 || first == NIL || first == FALSE || first == TRUE) return 0;
  if (first < SHORT_ARRAY) return 2 * (first & 0x0f);  // A map
  if (first < SHORT_STRING) return first & 0x0f;
  if (first == ARRAY_16) return take_number(in, 2);

  if (first < NIL) take(in, first & 0x1f);
  else if (first == BINARY_8 || first == STRING_8) take(in, take_number(in, 1));
  else if (first == BINARY_16 || first == STRING_16) take(in, take_number(in, 2));
  else if (first == FLOAT_32 || first == FLOAT_64) take(in, 4u << (first - FLOAT_32));
  else if (first >= UINT_8 && first <= INT_64) take(in, 1u << (first & 3));  // 1 to 8 bytes
  else fail(in);  // Extensions, and the longest forms: no request has a use for them
  return 0;
}

bool is_one_value(struct bytes bytes) {
  struct reader in = {bytes, false};
  for (uint32_t left = 1; left > 0 && !in.failed; left--) left += skip_head(&in);
  return !in.failed && in.rest.length == 0;
}

static void put(struct writer *out, uint32_t byte) {
  if (out->length < out->capacity) out->data[out->length++] = (uint8_t)byte;
}

static void put_number(struct writer *out, uint32_t first, uint32_t number, unsigned length) {
  put(out, first);
  while (length--) put(out, number >> (8 * length));
}

void write_nil(struct writer *out) { put(out, NIL); }

void write_bool(struct writer *out, bool value) { put(out, value ? TRUE : FALSE); }

void write_uint(struct writer *out, uint32_t value) {
  if (value < 0x80) put(out, value);
  else if (value <= 0xff) put_number(out, UINT_8, value, 1);
  else if (value <= 0xffff) put_number(out, UINT_16, value, 2);
  else put_number(out, UINT_32, value, 4);
}

void write_float(struct writer *out, float value) {
  union {
    float value;
    uint32_t bits;
  } ieee754 = {value};
  put_number(out, FLOAT_32, ieee754.bits, 4);
}

void write_string(struct writer *out, const char *text) {
  uint32_t length = 0;
  while (text[length]) length++;
  put(out, SHORT_STRING + length);
  while (*text) put(out, (uint8_t)*text++);
}

void write_binary(struct writer *out, struct bytes bytes) {
  if (bytes.length <= 0xff) put_number(out, BINARY_8, (uint32_t)bytes.length, 1);
  else put_number(out, BINARY_16, (uint32_t)bytes.length, 2);
  for (size_t n = 0; n < bytes.length; n++) put(out, bytes.data[n]);
}

void write_array(struct writer *out, uint32_t count) {
  if (count < 16) put(out, SHORT_ARRAY + count);
  else put_number(out, ARRAY_16, count, 2);
}
