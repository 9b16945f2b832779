/* SPDX-License-Identifier: MIT */
/* Where the kernel sends a thread that is out of stack and has a handler. */
#include <linux/mtss.h>

#include <mtss/arch/arm/assembly.h>

/* sp is at the header of the handler's stack, and api.c's record follows that. */
FUNCTION(__mtss_rescue_entry)
	.cfi_undefined lr
	add	r1, sp, #MTSS_HEADER_BYTES
	b	__mtss_run_handler
END(__mtss_rescue_entry)
