MEMORY {
  BOOT2 (rx) : ORIGIN = 0x10000000, LENGTH = 252 /* Its checksum fills the rest of 256 bytes */
  FLASH (rx) : ORIGIN = 0x10000100, LENGTH = 2M - 256
  RAM (rw) : ORIGIN = 0x20000000, LENGTH = 264K
}

/* The stack is lowest, so that overflowing it faults and cannot change a table. */
STACK_BYTES = 4K;

ENTRY(reset)

SECTIONS {
  .boot2 : { KEEP(*(.boot2)) } > BOOT2

  .text : {
    KEEP(*(.vectors))
    *(.text .text.* .rodata .rodata.*)
  } > FLASH

  .stack (NOLOAD) : {
    . += STACK_BYTES;
    stack_top = .;
  } > RAM

  .data : {
    data_start = .;
    *(.data .data.*)
    data_end = .;
  } > RAM AT > FLASH
  data_in_flash = LOADADDR(.data);

  .bss (NOLOAD) : {
    bss_start = .;
    *(.bss .bss.* COMMON)
    bss_end = .;
  } > RAM

  /DISCARD/ : { *(.ARM.exidx*) }
}
