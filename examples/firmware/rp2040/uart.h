// The line to the host, buffered both ways. It also supplies port_send.
#pragma once

#include <stdbool.h>
#include <stdint.h>

void uart_start(void);

// Returns false if no byte is waiting.
bool uart_receive(uint8_t *byte);

void uart_interrupt(void);
