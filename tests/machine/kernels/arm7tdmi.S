#include "probe.h"

	.cpu	arm926ej-s
	.equ	TIMER, 0x101e2000
	.equ	INTERRUPT_CONTROLLER, 0x10140000

/* 6 cycles, and no literal pool to place. */
.macro	set register, value
	ldr	\register, . + 8
	b	. + 8
	.word	\value
.endm

/* 9 cycles. */
.macro	user stack
	msr	spsr_cxsf, #0x10
	add	lr, pc, #8
	ldm	lr, {sp}^
	add	lr, lr, #4
	movs	pc, lr
	.word	\stack
.endm

/* 3 cycles of user mode, then 9 of the kernel. */
.macro	kernel
	svc	#0
.endm

/* Interrupt about every 62 instructions. */
.macro	start_timer
	set	r0, INTERRUPT_CONTROLLER
	mov	r1, #1 << 4
	str	r1, [r0, #0x10]
	set	r0, TIMER
	mov	r1, #1
	str	r1, [r0]
	mov	r1, #0xe2
	str	r1, [r0, #8]
.endm

/* Semihosting's SYS_EXIT. */
.macro	power_off
	mov	r0, #0x18
	set	r1, 0x20026
	svc	#0x123456
.endm

	.global	_start
_start:	b	reset
	movs	pc, lr		/* skip an undefined instruction */
	b	system_call
	b	.
	subs	pc, lr, #4	/* skip an aborted access */
	b	.
	b	interrupt
	b	.

	.org	PROBE
mtss_probe:
	bx	lr

system_call:
	stmdb	sp, {sp, lr}^
	mov	pc, lr

interrupt:
	sub	lr, lr, #4
	push	{r0, lr}
	set	r0, TIMER
	str	r0, [r0, #0xc]
	ldm	sp!, {r0, pc}^

reset:	msr	cpsr_c, #0xd2
	mov	sp, #0x700000
	msr	cpsr_c, #0xd3
	mov	sp, #0x800000
