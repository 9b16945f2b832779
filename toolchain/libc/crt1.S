/*
 * Where a program starts.  It uses no stack, as the task may have none of its own.
 *
 * The kernel passes a member of the share group the address of argc in r1.  For any
 * other process r1 is 0, and argc is at sp.
 */
	.syntax	unified
	.cfi_sections .debug_frame

	.section .text._start, "ax", %progbits
	.global	_start
	.type	_start, %function
	.balign	4
_start:
	.cfi_startproc
	.cfi_undefined lr
	movs	r0, r1
	it	eq
	moveq	r0, sp
	mov	fp, #0
	mov	lr, #0		/* A return address of 0 ends a backtrace. */
	b	__uClibc_main
	.cfi_endproc
	.size	_start, . - _start
