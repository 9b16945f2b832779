/* SPDX-License-Identifier: MIT */
/* The slow path as Linux has it: its way into the kernel, and what the kernel must know of it. */
#include <linux/mtss.h>

#include <mtss/arch/arm/morestack.S>

#ifdef __MTSS__

	.file	2 __FILE__

/* Ask the kernel for a next segment.  It returns into __morestack. */
FUNCTION(__mtss_borrow)
	.loc	2 __LINE__
	CFI_PUSHED
	WIDE(mov) r0, #MTSS_BORROW	/* dynamic.S enters past this */
	mov	r1, r7
	.cfi_register r7, r1
	ldr	r7, .Lsyscall
	svc	#0
.Ltrap_return:
	mov	r7, r1
	.cfi_restore r7
	pop	{r0, r1, fp, pc}
	.align	2
.Lsyscall:
	.word	MTSS_SYSCALL
END(__mtss_borrow)

	.section .mtss.program, "a", %progbits
	.align	2
	.global	__mtss_program
	.type	__mtss_program, %object
__mtss_program:
	.word	.Ltrap_return
	.word	0			/* the guard: set by the link step */
	.word	__mtss_current
	.word	__mtss_ranges, __mtss_ranges_end
	.word	.Lenter
	.byte	.Lenter_segment - .Lenter, .Lenter_commit - .Lenter
	.byte	.Lleave - .Lenter, .Lleave_commit - .Lenter
	.size	__mtss_program, . - __mtss_program

	/* The first link of a program has no table yet. */
	.weak	__mtss_ranges, __mtss_ranges_end

	.section .bss.__mtss_current, "aw", %nobits
	.align	2
	.global	__mtss_current
	.type	__mtss_current, %object
__mtss_current:
	.space	MTSS_CURRENT_SIZE
	.size	__mtss_current, . - __mtss_current

#endif
