// The second-stage boot. The ROM copies the flash's first 256 bytes to RAM, and runs them if their
// checksum is right (uf2.c adds it). They map the flash into memory, and enter the program.
// They do not run at the address that they are linked for, so they use only relative labels.

#define SSI 0x18000000
#define VTOR 0xe000ed08
#define VECTORS 0x10000100

  .syntax unified
  .thumb
  .section .boot2, "ax"

  adr r0, writes
  adr r1, end_of_writes
next_write:
  ldmia r0!, {r2, r3}
  str r3, [r2]
  cmp r0, r1
  bne next_write

  // r3 still holds VECTORS, whose first two words are the stack's top and the entry point.
  ldr r0, [r3]
  mov sp, r0
  ldr r0, [r3, #4]
  bx r0

// Addresses and values. Command 03h is the slowest way to read, but every serial flash has it,
// and the whole program fits in the cache.
  .balign 4
writes:
  .word SSI + 0x08, 0                             // SSIENR: off, to be set up
  .word SSI + 0x14, 4                             // BAUDR: a quarter of the system clock
  .word SSI + 0x00, (31 << 16) | (3 << 8)         // CTRLR0: 32-bit frames; send, then receive
  .word SSI + 0x04, 0                             // CTRLR1: one frame a read
  .word SSI + 0xf4, (3 << 24) | (2 << 8) | (6 << 2)  // SPI_CTRLR0: 03h, 8 bits; address, 24 bits
  .word SSI + 0x08, 1                             // SSIENR: on
  .word VTOR, VECTORS
end_of_writes:
