/* Keeps a debugger's stops from moving the guest's clock. */
#pragma once

void clock_hold_at_stops(void);
