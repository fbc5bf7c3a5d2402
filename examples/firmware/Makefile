# make host    build/board, which runs on this machine
# make rp2040  build/board.uf2, for a Raspberry Pi Pico

BUILD = build
CFLAGS = -O2 -g
CROSS = arm-none-eabi-
# The folder that holds the host port's config.h.
HOST_CONFIG = host

STRICT = -std=c11 -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wmissing-prototypes -Werror
CORE = $(wildcard core/*)
HOST = $(wildcard host/*.c) $(HOST_CONFIG)/config.h
RP2040 = $(filter-out rp2040/uf2.c,$(wildcard rp2040/*))

# Only the compiler's own headers and arithmetic, so no C library is needed.
BARE_METAL = -mcpu=cortex-m0plus -mthumb -O2 -g -ffreestanding -nostdlib -nostdinc \
  -isystem $(shell $(CROSS)gcc -print-file-name=include) -Wl,--fatal-warnings

.PHONY: host rp2040 clean
.DELETE_ON_ERROR:

host: $(BUILD)/board
rp2040: $(BUILD)/board.uf2

$(BUILD)/board: $(CORE) $(HOST) Makefile | $(BUILD)
	$(CC) $(STRICT) $(CFLAGS) -D_GNU_SOURCE -Icore -I$(HOST_CONFIG) $(filter %.c,$^) -lm -o $@

$(BUILD)/board.elf: $(CORE) $(RP2040) Makefile | $(BUILD)
	$(CROSS)gcc $(STRICT) $(BARE_METAL) -Icore -Irp2040 -T rp2040/link.ld \
	  $(filter %.c %.S,$^) -lgcc -o $@
	$(CROSS)size $@

$(BUILD)/board.bin: $(BUILD)/board.elf
	$(CROSS)objcopy -O binary $< $@

$(BUILD)/board.uf2: $(BUILD)/board.bin $(BUILD)/uf2
	$(BUILD)/uf2 < $< > $@

$(BUILD)/uf2: rp2040/uf2.c | $(BUILD)
	$(CC) $(STRICT) $(CFLAGS) $< -o $@

$(BUILD):
	mkdir -p $@

clean:
	rm -f $(addprefix $(BUILD)/,board board.elf board.bin board.uf2 uf2)
