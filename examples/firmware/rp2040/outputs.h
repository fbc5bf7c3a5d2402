// The chain of 74HC595s and the mute pin. It supplies port_set, port_latch and port_radiate.
#pragma once

void outputs_start(void);
