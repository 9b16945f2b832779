/* The parts of frames.h whose frames and registers must be exact. */
#include "function.h"

FUNCTION(burn)
	push	{r4, lr}
	subs	r0, r0, #8
	blo	1f
	bl	burn
	b	2f
1:	CALL(r1)
2:	pop	{r4, lr}
	bx	lr
END(burn)

FUNCTION(busy_leaf)
	push	{r4, sl}
	sub	sp, sp, #480
	mov	sl, r0
1:	mov	r4, #476
2:	str	sl, [sp, r4]
	subs	r4, r4, #68
	bhs	2b
	mov	r4, #476
3:	ldr	r2, [sp, r4]
	add	sl, sl, r2
	subs	r4, r4, #68
	bhs	3b
	subs	r1, r1, #1
	bhi	1b
	mov	r0, sl
	add	sp, sp, #480
	pop	{r4, sl}
	bx	lr
END(busy_leaf)

FUNCTION(stack_pointer)
	mov	r0, sp
	bx	lr
END(stack_pointer)

FUNCTION(limit_register)
	mov	r0, sl
	bx	lr
END(limit_register)

#ifdef __thumb2__
FUNCTION(trap)
	mov	ip, r7
	mov	r7, r0
	mov	r0, r1
	mov	r1, r2
	mov	r2, r3
	svc	#0
	mov	r7, ip
	bx	lr
END(trap)
#endif
