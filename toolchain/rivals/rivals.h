/* SPDX-License-Identifier: MIT */
/* What the rivals' runtimes share. A program is linked with one of them. */
/* clang-format off */
#include <asm/unistd.h>
#include <linux/mtss.h>

	.syntax	unified
	.arm
	.cfi_sections .debug_frame

.macro	function name
	.section .text.\name, "ax", %progbits
	.balign	4
	.global	\name
	.type	\name, %function
\name:
	.cfi_startproc
.endm

.macro	end name
	.cfi_endproc
	.size	\name, . - \name
.endm

/* The host counts how often the next instruction runs, under the name KIND. */
.macro	count kind
	.pushsection .rival.\kind, "R", %progbits
	.word	.Lcounted\@
	.popsection
.Lcounted\@:
.endm

/* At the start, set TO to the stack's lowest byte, or to 0 outside the share group. */
.macro	stack_bottom to
	movs	\to, r1
	ldrne	\to, [sp, #MTSS_SEGMENT_LIMIT]
.endm

#define SIGSYS 31

/*
 * Ends the task as out of stack, and uses none.  The host takes a backtrace only at a signal that
 * would dump core.  The second call is for a task that has blocked it.
 */
function __rival_stop
	mov	r7, #__NR_getpid
	svc	0
	mov	r1, #SIGSYS
	mov	r7, #__NR_kill
	svc	0
	mov	r0, #MTSS_STOP
	ldr	r7, =MTSS_SYSCALL
	svc	0
	.inst	0xe7f000f0
end __rival_stop
