/* SPDX-License-Identifier: MIT */
/* The variables of the thesis's checks, and the outlined checks.  See testbed/bench/rivals/thesis.py. */
#include "rivals.h"

#define OVERFLOW_POINTER 0
#define OVERFLOW_STARTED 4

	.bss
	.balign	4
	.global	__rival_state
__rival_state:
	.space	8

function __rival_start
	stack_bottom r2
	ldr	r3, =__rival_reserve
	ldr	r3, [r3]
	add	r2, r2, r3
	ldr	r3, =__rival_state
	str	r2, [r3, #OVERFLOW_POINTER]
	b	_start
end __rival_start

/* Figure 5.2, for a function that will reach down to ip. */
function __rival_enter
	push	{r0, r1}
	ldr	r0, =__rival_state
	ldmia	r0, {r0, r1}
	cmp	ip, r0
	rsbsge	r1, r1, #0
	pop	{r0, r1}
	bxge	lr
	b	__rival_stop
end __rival_enter

/* Figure 5.3. */
function __rival_leave
	ldr	ip, =__rival_state
	ldr	ip, [ip, #OVERFLOW_STARTED]
	cmp	ip, #0
	bxeq	lr
	b	__rival_stop
end __rival_leave
