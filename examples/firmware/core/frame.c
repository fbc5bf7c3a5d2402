#include "frame.h"

// The code byte of 254 bytes with no zero after them.
#define FULL_RUN 255

static uint32_t crc32(const uint8_t *bytes, size_t length) {
  uint32_t crc = 0xffffffff;
  while (length--) {
    crc ^= *bytes++;
    for (int bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc;
}

static void append(struct frame_decoder *decoder, uint8_t byte) {
  if (decoder->length == sizeof decoder->bytes) decoder->too_long = true;
  else decoder->bytes[decoder->length++] = byte;
}

static size_t checked_length(const struct frame_decoder *decoder) {
  if (decoder->too_long || decoder->run_left > 0 || decoder->length <= CRC_BYTES) return 0;
  size_t length = decoder->length - CRC_BYTES;
  uint32_t crc = 0;
  for (size_t n = 0; n < CRC_BYTES; n++) crc |= (uint32_t)decoder->bytes[length + n] << (8 * n);
  return crc == crc32(decoder->bytes, length) ? length : 0;
}

size_t frame_decode(struct frame_decoder *decoder, uint8_t byte) {
  if (byte == 0) {
    size_t length = checked_length(decoder);
    decoder->length = decoder->run_left = 0;
    decoder->zero_due = decoder->too_long = false;
    return length;
  }
  if (decoder->run_left > 0) {
    append(decoder, byte);
    decoder->run_left--;
  } else {
    if (decoder->zero_due) append(decoder, 0);
    decoder->run_left = (uint8_t)(byte - 1);
    decoder->zero_due = byte != FULL_RUN;
  }
  return 0;
}

size_t frame_encode(uint8_t *frame, const uint8_t *message, size_t length) {
  uint32_t crc = crc32(message, length);
  size_t code_at = 1, end = 2;
  for (size_t n = 0; n < length + CRC_BYTES; n++) {
    uint8_t byte = (uint8_t)(n < length ? message[n] : crc >> (8 * (n - length)));
    if (byte != 0) frame[end++] = byte;
    if (byte == 0 || end - code_at == FULL_RUN) {
      frame[code_at] = (uint8_t)(end - code_at);
      code_at = end++;
    }
  }
  frame[code_at] = (uint8_t)(end - code_at);
  frame[0] = frame[end] = 0;
  return end + 1;
}
