/* The kernel's events, which linux/mtss_probe.h describes. */
#pragma once

/* Call this as the guest enters mtss_probe(). */
void probe_handle(void);
