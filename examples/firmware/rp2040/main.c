#include "board.h"
#include "chip.h"
#include "outputs.h"
#include "sensors.h"
#include "uart.h"

int main(void) {
  chip_start();
  outputs_start();
  sensors_start();
  board_start(chip_random());
  uart_start();

  uint32_t last_tick_ms = chip_now_ms();
  for (;;) {
    chip_keep_alive();
    uint32_t elapsed_ms = chip_now_ms() - last_tick_ms;
    last_tick_ms += elapsed_ms;
    board_tick(elapsed_ms);

    uint8_t byte;
    if (uart_receive(&byte)) board_receive(byte);
    else chip_sleep();
  }
}
