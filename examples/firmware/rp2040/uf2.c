// Runs on the build machine: `uf2 < board.bin > board.uf2`.
// It adds the second-stage boot's checksum, and wraps the image for the ROM's USB drive.
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#define FLASH_ADDRESS 0x10000000
#define FLASH_BYTES (2 * 1024 * 1024)
#define BOOT2_BYTES 252

#define BLOCK_BYTES 512
#define PAGE_BYTES 256
#define FIRST_MAGIC 0x0a324655
#define SECOND_MAGIC 0x9e5d5157
#define LAST_MAGIC 0x0ab16f30
#define HAS_FAMILY 0x2000
#define RP2040_FAMILY 0xe48bff56

static uint8_t image[FLASH_BYTES];

// Low byte first.
static void put_word(uint8_t *to, uint32_t word) {
  for (int n = 0; n < 4; n++) to[n] = (uint8_t)(word >> (8 * n));
}

// CRC-32/MPEG-2. Unlike a frame's CRC, it is not reflected and has no final XOR.
static uint32_t boot2_checksum(void) {
  uint32_t crc = 0xffffffff;
  for (size_t n = 0; n < BOOT2_BYTES; n++) {
    crc ^= (uint32_t)image[n] << 24;
    for (int bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc >> 31 ? 0x04c11db7 : 0);
  }
  return crc;
}

static void write_block(uint32_t page, uint32_t pages) {
  uint32_t offset = page * PAGE_BYTES;
  const uint32_t header[] = {FIRST_MAGIC, SECOND_MAGIC, HAS_FAMILY, FLASH_ADDRESS + offset,
                             PAGE_BYTES,  page,         pages,      RP2040_FAMILY};
  uint8_t block[BLOCK_BYTES] = {0};
  for (size_t n = 0; n < sizeof header / 4; n++) put_word(block + 4 * n, header[n]);
  memcpy(block + sizeof header, image + offset, PAGE_BYTES);
  put_word(block + BLOCK_BYTES - 4, LAST_MAGIC);
  fwrite(block, 1, BLOCK_BYTES, stdout);
}

int main(void) {
  size_t length = fread(image, 1, sizeof image, stdin);
  if (length <= PAGE_BYTES || getchar() != EOF) {
    fputs("uf2: standard input must be an image of 257 bytes to 2 MiB\n", stderr);
    return 1;
  }
  put_word(image + BOOT2_BYTES, boot2_checksum());
  uint32_t pages = (uint32_t)(length + PAGE_BYTES - 1) / PAGE_BYTES;
  for (uint32_t page = 0; page < pages; page++) write_block(page, pages);
  if (fflush(stdout) == 0 && !ferror(stdout)) return 0;
  perror("uf2");
  return 1;
}
