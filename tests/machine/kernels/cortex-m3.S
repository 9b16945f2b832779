/* As in Linux, the kernel runs in the handler of a system call, and tasks in Thread mode. */
#include "probe.h"

	.cpu	cortex-m3
	.thumb
	.equ	SYSTEM_CONTROL, 0xe000e000

/* 2 cycles, and no literal pool to place. */
.macro	set register, value
	movw	\register, #:lower16:\value
	movt	\register, #:upper16:\value
.endm

/* 7 cycles, and 31 in enter_user. */
.macro	user stack
	push	{r0}
	set	r0, \stack
	bl	enter_user
.endm

/* 24 cycles of user mode, then 7 of the kernel. */
.macro	kernel
	svc	#0
.endm

/* Interrupt about every 62 instructions. */
.macro	start_timer
	set	r0, SYSTEM_CONTROL
	mov	r1, #24
	str	r1, [r0, #0x14]
	mov	r1, #7
	str	r1, [r0, #0x10]
.endm

/* Semihosting's SYS_EXIT. */
.macro	power_off
	mov	r0, #0x18
	set	r1, 0x20026
	bkpt	#0xab
.endm

	.global	_start
_start:	.word	0x3f0000, reset, 0, skip, 0, 0, 0, 0, 0, 0, 0, system_call, 0, 0, deferred, interrupt

	.org	PROBE
mtss_probe:
	bx	lr
	.org	0xc0		/* past the vectors of devices */

/* Write an exception frame below r0, and return through it to the caller. */
enter_user:
	push	{r4-r6}
	lsls	r6, r0, #29
	lsrs	r6, r6, #22	/* bit 9 tells of padding */
	orr	r6, #1 << 24
	bic	r5, lr, #1
	bic	r4, r0, #7
	ldr	r0, [sp, #12]
	stmdb	r4!, {r5, r6}
	stmdb	r4!, {r0-r3, ip, lr}
	msr	psp, r4
	pop	{r4-r6}
	add	sp, #4
	mvn	lr, #2
	bx	lr

	.thumb_func
system_call:
	mrs	lr, psp
	ldr	lr, [lr, #24]
	orr	lr, #1
	bx	lr

/* Skip a task's 32-bit instruction that faults. */
	.thumb_func
skip:	mrs	r0, psp
	ldr	r1, [r0, #24]
	adds	r1, #4
	str	r1, [r0, #24]
	bx	lr

/* Ask for PendSV, which follows with no return to the task in between. */
	.thumb_func
interrupt:
	set	r0, SYSTEM_CONTROL
	mov	r1, #1 << 28
	str	r1, [r0, #0xd04]
	bx	lr

	.thumb_func
deferred:
	bx	lr

	.thumb_func
reset:	set	r0, SYSTEM_CONTROL
	mov	r1, #0x80 << 24
	str	r1, [r0, #0xd1c]	/* interrupts may preempt a system call */
	mov	r1, #0x80 << 16
	str	r1, [r0, #0xd20]	/* PendSV may not */
	set	r0, 0x3e0000
	msr	psp, r0
	movs	r0, #3
	msr	control, r0
	isb
	svc	#0
