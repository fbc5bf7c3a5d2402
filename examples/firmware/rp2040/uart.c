#include "uart.h"

#include "chip.h"
#include "frame.h"

// A power of two, so that the counts below may wrap round.
#define QUEUE_BYTES 2048
_Static_assert(QUEUE_BYTES >= WINDOW * FRAME_BYTES(MAX_MESSAGE_BYTES),
               "a queue must hold a window of frames; raise QUEUE_BYTES");

// One side only puts and the other only takes, so the interrupt needs no lock.
struct queue {
  volatile uint32_t put, taken;
  volatile uint8_t bytes[QUEUE_BYTES];
};

static struct queue received, unsent;

static bool put(struct queue *queue, uint8_t byte) {
  if (queue->put - queue->taken == QUEUE_BYTES) return false;
  queue->bytes[queue->put % QUEUE_BYTES] = byte;
  queue->put++;
  return true;
}

static bool take(struct queue *queue, uint8_t *byte) {
  if (queue->put == queue->taken) return false;
  *byte = queue->bytes[queue->taken % QUEUE_BYTES];
  queue->taken++;
  return true;
}

void uart_start(void) {
  chip_reset_blocks(RESET_UART0);
  // The divisor is CLOCK_HZ / (16 · BAUD), in 64ths. It takes effect when LCR_H is written.
  uint32_t divisor = (4 * CLOCK_HZ + BAUD / 2) / BAUD;
  UART_IBRD = divisor / 64;
  UART_FBRD = divisor % 64;
  UART_LCR_H = UART_LCR_8_BITS | UART_LCR_FIFOS;
  UART_CR = UART_CR_ENABLE | UART_CR_TX | UART_CR_RX;
  pin_connect(PIN_UART_TX, FUNCTION_UART, 0);
  pin_connect(PIN_UART_RX, FUNCTION_UART, PAD_PULL_UP);
  UART_IMSC = UART_IM_RX | UART_IM_RX_TIMEOUT;
  NVIC_ISER = BIT(UART0_IRQ);
}

void uart_interrupt(void) {
  // A byte that is damaged, or finds no room, spoils its frame's CRC. The host sends it again.
  while (!(UART_FR & UART_FR_RX_EMPTY)) put(&received, (uint8_t)UART_DR);
  uint8_t byte;
  while (!(UART_FR & UART_FR_TX_FULL) && take(&unsent, &byte)) UART_DR = byte;
  bool more_to_send = unsent.put != unsent.taken;
  UART_IMSC = UART_IM_RX | UART_IM_RX_TIMEOUT | (more_to_send ? UART_IM_TX : 0);
}

bool uart_receive(uint8_t *byte) { return take(&received, byte); }

// The UART interrupts only as its FIFO drains, so an idle one is started by raising that here.
void port_send(const uint8_t *bytes, size_t length) {
  for (size_t n = 0; n < length; n++) {
    while (!put(&unsent, bytes[n])) NVIC_ISPR = BIT(UART0_IRQ);
  }
  NVIC_ISPR = BIT(UART0_IRQ);
}
