/* Assembly that knows nothing of checks. Each function returns 1 if all was well. */
#include "../common/function.h"

/* Call r0 with a known value in each register that a callee must keep. */
FUNCTION(keeps_registers)
	push	{r4-r9, fp, lr}
	.irp	n, 4, 5, 6, 7, 8, 9, 11
	mov	r\n, #\n << 12
	.endr
	CALL(r0)
	mov	r0, #1
	.irp	n, 4, 5, 6, 7, 8, 9, 11
	cmp	r\n, #\n << 12
	it	ne
	movne	r0, #0
	.endr
	pop	{r4-r9, fp, lr}
	bx	lr
END(keeps_registers)

/* Mark both ends of a frame, make a call, and look at the marks again. */
.macro	framed bytes, call:vararg
	push	{r4, lr}
	sub	sp, sp, #\bytes
	mov	r4, #\bytes
	str	r4, [sp]
	str	r4, [sp, #\bytes - 4]
	\call
	ldr	r1, [sp]
	ldr	r2, [sp, #\bytes - 4]
	cmp	r1, r4
	it	eq
	cmpeq	r2, r4
	it	ne
	movne	r0, #0
	add	sp, sp, #\bytes
	pop	{r4, lr}
	bx	lr
.endm

/* Call r0 through a frame that a guard covers, and one that it does not. */
FUNCTION(assembly_chain)
	framed	24, bl large_frame
END(assembly_chain)

FUNCTION(large_frame)
	framed	400, bl keeps_registers
END(large_frame)
