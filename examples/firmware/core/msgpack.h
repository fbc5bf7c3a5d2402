// The part of MessagePack that the array protocol uses.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct bytes {
  const uint8_t *data;
  size_t length;
};

// Whether the bytes are one whole value, of any type, with nothing after it.
bool is_one_value(struct bytes bytes);

// A value of the wrong type, or one cut short, reads as zero or empty and sets `failed` for good.
// So a caller reads all that it expects, and checks once.
struct reader {
  struct bytes rest;
  bool failed;
};

uint32_t read_uint(struct reader *in);
bool read_bool(struct reader *in);
struct bytes read_string(struct reader *in);
struct bytes read_binary(struct reader *in);
// Returns the count of the values that follow.
uint32_t read_array(struct reader *in);

// Bytes past the capacity are dropped.
struct writer {
  uint8_t *data;
  size_t capacity;
  size_t length;
};

void write_nil(struct writer *out);
void write_bool(struct writer *out, bool value);
void write_uint(struct writer *out, uint32_t value);
void write_float(struct writer *out, float value);
// At most 31 characters.
void write_string(struct writer *out, const char *text);
void write_binary(struct writer *out, struct bytes bytes);
void write_array(struct writer *out, uint32_t count);
