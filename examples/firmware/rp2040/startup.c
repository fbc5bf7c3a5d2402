// What a C library would bring: the vector table, the way to main, and what the compiler calls.
#include "chip.h"
#include "port.h"
#include "uart.h"

int main(void);
void reset(void);
void *memcpy(void *to, const void *from, size_t length);
void *memset(void *to, int byte, size_t length);

// From link.ld.
extern uint8_t data_in_flash[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];

void *memcpy(void *to, const void *from, size_t length) {
  while (length--) ((uint8_t *)to)[length] = ((const uint8_t *)from)[length];
  return to;
}

void *memset(void *to, int byte, size_t length) {
  while (length--) ((uint8_t *)to)[length] = (uint8_t)byte;
  return to;
}

void reset(void) {
  memcpy(data_start, data_in_flash, (uintptr_t)data_end - (uintptr_t)data_start);
  memset(bss_start, 0, (uintptr_t)bss_end - (uintptr_t)bss_start);
  main();
}

// Falls silent, and waits for the chip's watchdog to restart it.
static void fault(void) {
  port_radiate(false);
  for (;;) continue;
}

enum { RESET = 1, NMI = 2, HARD_FAULT = 3, SYSTICK = 15, IRQ_0 = 16, VECTORS = IRQ_0 + 32 };

// An empty entry is no valid Thumb address, so taking it raises a hard fault.
__attribute__((section(".vectors"), used)) static const union {
  void *stack;
  void (*handler)(void);
} vectors[VECTORS] = {
    [0].stack = stack_top,
    [RESET].handler = reset,
    [NMI].handler = fault,
    [HARD_FAULT].handler = fault,
    [SYSTICK].handler = tick_interrupt,
    [IRQ_0 + UART0_IRQ].handler = uart_interrupt,
};
