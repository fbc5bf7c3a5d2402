// A frame is 00, COBS(message, CRC-32 of the message), 00.
#pragma once

#include "port.h"

#define CRC_BYTES 4
#define FRAME_BYTES(message_bytes) \
  ((message_bytes) + CRC_BYTES + ((message_bytes) + CRC_BYTES) / 254 + 3)

// Starts as all zeros.
struct frame_decoder {
  size_t length;
  uint8_t run_left;  // Bytes to copy before the next code byte
  bool zero_due;     // Whether a zero follows this run, unless the frame ends there
  bool too_long;
  uint8_t bytes[MAX_MESSAGE_BYTES + CRC_BYTES];
};

// If the byte ends a good frame, returns the length of the message in `bytes`. Otherwise 0.
size_t frame_decode(struct frame_decoder *decoder, uint8_t byte);

// Writes at most FRAME_BYTES(length) bytes, and returns how many.
size_t frame_encode(uint8_t *frame, const uint8_t *message, size_t length);
