// The power detector and the chip's thermometer. It supplies port_read and port_temperature.
#pragma once

void sensors_start(void);
