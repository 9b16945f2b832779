/* SPDX-License-Identifier: MIT */
/*
 * Moving sp by an amount that is known only at run time.  Both routines
 * clobber ip, lr and the flags, and nothing else.
 */
#include "assembly.h"
#include "processor.h"

#ifdef __MTSS__

/* Asks the kernel for the operation in r0.  The linker lets Thumb branch to no plain label. */
#define TRAP (__mtss_borrow + 4)

/*
 * Lower sp by ip bytes, with a whole guard below it.  The word at lr is the size
 * of the caller's outgoing arguments, for which a new segment must have room too.
 * Nothing is lent from a task that is between the comparison and the move.
 */
FUNCTION(__mtss_alloca)
	add	lr, lr, #4
	subs	ip, sp, ip
	ittt	hs
	cmphs	ip, sl
	movhs	sp, ip
	bxhs	lr
	sub	ip, sp, ip
	push	{r0, r1, fp, lr}
	CFI_PUSHED
	mov	r0, #MTSS_ALLOCA
	b	TRAP
END(__mtss_alloca)

/* Raise sp to ip, which lies in the current segment or an earlier one. */
FUNCTION(__mtss_restore)
	cmp	sl, #0			/* outside the share group */
	beq	1f
	push	{r0, r1, fp, lr}
	CFI_PUSHED
#ifdef __thumb2__
	mov	r0, sp			/* sp may not be the second operand */
	cmp	ip, r0
#endif
	ldr	r0, .Lcurrent
	ldr	r0, [r0, #MTSS_CURRENT_SEGMENT]
#ifndef __thumb2__
	cmp	ip, sp
#endif
	it	hs
	cmphs	r0, ip
	itt	lo
	movlo	r0, #MTSS_RELEASE
	blo	TRAP
	ldr	r0, [sp], #16
	.cfi_def_cfa_offset 0
	.cfi_restore fp
	.cfi_restore lr
1:	mov	sp, ip
	bx	lr
	.align	2
.Lcurrent:
	.word	__mtss_current
END(__mtss_restore)

#endif
