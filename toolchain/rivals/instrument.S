/* SPDX-License-Identifier: MIT */
/* The hooks of -finstrument-functions, which compare sp with a limit in r10. */
#include "rivals.h"

/* Room for the libc's assembly and libgcc, which have no hooks, and for the next function's push. */
#define RESERVE 64

	.bss
	.balign	4
limit:
	.space	4

function __rival_start
	stack_bottom sl
	add	sl, sl, #RESERVE
	ldr	r3, =limit
	str	sl, [r3]
	b	_start
end __rival_start

function __cyg_profile_func_enter
	count	checks
	cmp	sl, sp
	bxle	lr
	/* A signal handler may have interrupted assembly that had another use for r10. */
	ldr	ip, =limit
	ldr	ip, [ip]
	cmp	ip, sp
	bxle	lr
	b	__rival_stop
end __cyg_profile_func_enter

function __cyg_profile_func_exit
	bx	lr
end __cyg_profile_func_exit
